"""Deciding claims about a model.

A claim is read (`written`, `names`, `scope`, `definedness`) and turned by one of the `kinds` into `goals`
about signs, with the help of `spectra` for eigenvalues and `solutions` for equilibria. `decision` then looks
for a proof, or for a counterexample that `search` finds, `evaluation` checks exactly and `refutation`
describes. `taylor` checks counterexamples that are orbits.
"""
