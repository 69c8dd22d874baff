"""The project's own format: TOML files, and dicts laid out like them.

`schema` checks the layout, `reader` the meaning, and `writer` goes back. `sympy_input` feeds SymPy
expressions to the reader as text.
"""
