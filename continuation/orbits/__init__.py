"""Periodic orbits: `cycles` of flows and cycles of `maps`, with what they share in `periodic`.

An orbit of a flow is a piecewise polynomial (`radau`) on a `mesh`. One Newton step linearises the
`collocation` equations, solves for each interval's inner `stages` by `blocks`, and closes the `chain` of
intervals that is left; `floquet` takes the multipliers from the same chain. These kernels work on eight
intervals at once (`lanes`), or on whole rows of a small matrix (`householder`). `moments` sums an orbit up.
"""
