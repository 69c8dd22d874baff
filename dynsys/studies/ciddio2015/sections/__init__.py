"""One module for each of the study's figures, and one for its formulas."""
