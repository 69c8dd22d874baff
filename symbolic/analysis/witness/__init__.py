"""A numerical second witness to what an analysis states.

`equations` evaluates and solves the model's equations as they stand, and takes derivatives by differences, so
it shares no reasoning with the solver, the Hurwitz conditions or the prover. `trials` draws parameter values
and finds the equilibria there. `checks` compares each kind of statement with them, and `review` withdraws
from the findings whatever fails.
"""
