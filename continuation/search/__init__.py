"""Where to start, so that a diagram needs no starting point from its user.

A `survey` follows each new start, and then the `offshoots` of its special points: `one_parameter` for
branches and `two_parameters` for curves. Branches begin at `seeds`, which are `roots` or simulated
`attractors`. Curves begin where `scouting` or the unforced model's `tongues` find them, and may be followed
in `parallel`. `starts` corrects a guess to a solution.
"""
