"""XPPAUT's `.ode` files, with the meaning that XPPAUT gives them.

Reading goes from `lines` (text) to `statements` (declarations) to `formulas` (SymPy, with `tables` and
`events`), and `reader` puts the model together. `writer` lays out a file whose formulas come from `printer`.
"""
