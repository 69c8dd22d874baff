"""Machine code that advances many orbits at once, one in each lane of the CPU's vectors.

`vectors` writes LLVM IR from Python arithmetic and `functions` adds exp, log, sin and cos to it. `block` lays
out the memory. `rates` compiles a model; `explicit`, `implicit` and `stepping` do not depend on the model and
call it by address. No operation mixes lanes, so an orbit's digits do not depend on its lane or its
neighbours.
"""
