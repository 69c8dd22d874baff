"""Where to start, so that a diagram needs no starting point from its user.

A `survey` follows each of the `starts`: `one_parameter` for branches and `two_parameters` for curves. Curves
begin where `scouting` or the unforced model's `tongues` find them, and may be followed in `parallel`.
"""
