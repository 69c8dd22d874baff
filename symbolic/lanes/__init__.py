"""Machine code that advances many orbits at once, one in each lane of the CPU's vectors.

`vectors` writes LLVM IR from Python arithmetic, `functions` adds exp, log, sin and cos to it, and `nodes`
writes an expression graph with them. `block` lays out the memory. `rates` compiles a model, after `factoring`
it, and `recurrences` gives its Taylor coefficients. The steps (`explicit`, `implicit`, `taylor`, with their
`control`), `tally` and `stepping` serve every model, and call it by address. `kernel` is for continuation.

No operation mixes lanes, so an orbit's digits do not depend on its lane or its neighbours.
"""
