"""The kinds of claim about the long run.

`statements` reads those about all orbits, and `directions` those about a bifurcation. `implicit` reads a
state that is given by a condition.
"""
