"""The global theorems, and the search for their hypotheses.

Each `statement` is reduced to what the compact invariant sets can be. `narrowing` finds that out from the
`extremes` of quantities on such a set, from `lyapunov` functions with their `weights`, and from the theory of
the `plane`. `persistence` keeps orbits off the boundary, and `integrals` ties a limit to its start.
"""
