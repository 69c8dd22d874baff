"""One orbit of a delay equation, by the method of steps.

Each delayed value is one more entry of the state, which the steppers fill in from the `past` before they work
out a rate. `flow` keeps steps shorter than the delays, and ends one wherever a kink or a jump comes round.
"""
