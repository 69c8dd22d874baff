"""The plain meaning of the global statements, tested with numbers. It shares no code with the proofs.

`samples` draws parameter values and starts. `orbits` follows a start to its end with SciPy, `meanings` says
whether that end agrees with a statement, and `counterexamples` checks one that does not. `births` looks at
what is born in a bifurcation.
"""
