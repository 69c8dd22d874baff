"""One Newton step on an orbit, compiled to work on eight mesh intervals at once (`simd`).

It linearises the `collocation` equations, solves for each interval's inner `stages` by `blocks`, and closes
the `chain` of intervals that is left; `floquet` takes the multipliers from the same chain.
"""
