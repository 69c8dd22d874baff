"""From SymPy expressions to machine code.

`lowering` turns expressions into a `graph`, `derivatives` differentiates it, `emitter` writes it as LLVM IR,
and `native` compiles that and keeps it in the `cache`. `Field` puts these together for a right-hand side.
Code that does not depend on the model is compiled by Numba, with `jit`, and takes the model by address.
"""

from importlib import import_module
from typing import Any

from symbolic.codegen.field import Field
from symbolic.codegen.kernel import Kernel, compile_kernel
from symbolic.codegen.notice import compiling

__all__ = ["Field", "Kernel", "call_kernel", "compile_kernel", "compiling", "jit"]


def __getattr__(name: str) -> Any:
    # Importing Numba takes longer than compiling a model, so only those who need it pay for it.
    if name in ("call_kernel", "jit"):
        return getattr(import_module("symbolic.codegen.shared"), name)
    raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
