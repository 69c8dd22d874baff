"""The model. Time is in years; arrays run over villages, age groups from the youngest, and worm burden."""
