"""The model as SymPy: exact analysis, claims, and generating numeric code.

A `system` holds the equations, which the `parser` reads and `printing` and `notation` write. `forcing`,
`switches`, `positivity`, `conservation` and `singularities` find out what the engines need to know of it.
`analysis` derives results and `claims` checks them, both on `algebra` and `signs` and within a `budget`.
`codegen` compiles the equations for one point at a time, and `lanes` for many at once.
"""
