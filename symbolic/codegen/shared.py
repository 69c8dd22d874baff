"""Numba for the code that all models share: compiled once, kept in our cache, given the model by address."""

import hashlib
import inspect
import pickle
import sys
from collections.abc import Callable, Iterator
from enum import EnumMeta
from functools import partial
from pathlib import Path
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import serialize, types
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.types.misc import unliteral
from numba.extending import intrinsic

from symbolic.codegen import cache
from symbolic.codegen.notice import compiling

_SUBJECTS = {
    "ensemble": "the attractor kernels",
    "fates": "the attractor kernels",
    "integration": "the time integrators",
    "continuation": "the continuation kernels",
}


@intrinsic
def call_kernel(typing_context: Any, address: Any, t: Any, x: Any, p: Any, out: Any) -> Any:
    """Call the `Kernel` at `address` from compiled code. The arrays are contiguous and of float64."""
    arrays = (x, p, out)
    if not all(isinstance(a, types.Array) and a.dtype == types.float64 for a in arrays):
        return None

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointers = [
            context.make_array(a)(context, builder, v).data for a, v in zip(arrays, args[2:], strict=True)
        ]
        kind = ir.FunctionType(ir.VoidType(), [ir.DoubleType(), *(pointer.type for pointer in pointers)])
        builder.call(builder.inttoptr(args[0], kind.as_pointer()), [args[1], *pointers])
        return context.get_dummy_value()

    return types.void(types.int64, types.float64, *arrays), generate


def _ingredients(function: Any, seen: set[Any]) -> Iterator[bytes]:
    """What a function's machine code depends on: its file, its constants and the functions it calls."""
    seen.add(function)
    yield Path(inspect.getfile(function)).read_bytes()
    names = function.__code__.co_names
    scopes = [function.__globals__]
    scopes += [vars(module) for name in names if inspect.ismodule(module := scopes[0].get(name))]
    used = [scope[name] for scope in scopes for name in names if name in scope]
    for value in used + [cell.cell_contents for cell in function.__closure__ or ()]:
        callee = getattr(value, "py_func", None)
        if callee is not None and callee not in seen:
            yield from _ingredients(callee, seen)
        elif isinstance(value, EnumMeta) or hasattr(value, "_defn"):
            # An intrinsic keeps its Python function in `_defn`.
            yield Path(inspect.getfile(getattr(value, "_defn", value))).read_bytes()
        elif isinstance(value, np.ndarray):
            yield value.tobytes()
        elif isinstance(value, int | float | complex | tuple):
            yield repr(value).encode()


class _Store(NullCache):
    """Takes the place of Numba's cache, which has no checksums and overlooks changes in other files."""

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        self._function = function
        self._options = options

    def _key(self, signature: Any, context: Any) -> str:
        source = hashlib.sha256(b"".join(_ingredients(self._function, set()))).hexdigest()
        versions = (numba.__version__, np.__version__, sys.version, context.codegen().magic_tuple())
        name = (self._function.__module__, self._function.__qualname__, signature, self._options)
        return cache.key(source, repr(versions), repr(name))

    def load_overload(self, signature: Any, context: Any) -> Any:
        stored = cache.read(self._key(signature, context))
        if stored is None:
            return None
        # Loading needs only the runtime. A full refresh would import all that Numba can compile.
        rtsys.initialize(context)
        return CompileResult._rebuild(context, *pickle.loads(stored))

    def save_overload(self, signature: Any, result: Any) -> None:
        if not result.library.has_dynamic_globals:
            cache.write(self._key(signature, result.target_context), serialize.dumps(result._reduce()))


def jit(function: Callable[..., Any] | None = None, /, **options: Any) -> Any:
    """`numba.njit` without the GIL and with NumPy's rules for division; options go on to Numba."""
    if function is None:
        return partial(jit, **options)
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True} | options
    dispatcher = numba.njit(**options)(function)
    if numba.config.DISABLE_JIT:
        return dispatcher
    dispatcher.get_call_template = _without_literals(dispatcher.get_call_template)
    # A function typed in at a prompt has no file to tell when its cached code is out of date.
    if Path(inspect.getfile(function)).is_file():
        dispatcher._cache = _Store(function, options)
        dispatcher._compiler.compile = _announcing(dispatcher._compiler.compile, function.__module__)
    return dispatcher


def _without_literals(get_call_template: Callable[..., Any]) -> Callable[..., Any]:
    """Numba would compile a function once more for each constant that compiled code passes to it."""
    return lambda args, keywords: get_call_template(tuple(map(unliteral, args)), keywords)


def _announcing(compile_function: Callable[..., Any], module: str) -> Callable[..., Any]:
    subject = next(
        (text for part, text in _SUBJECTS.items() if part in module.split(".")), "shared numeric code"
    )

    def announced(*args: Any) -> Any:
        with compiling(subject):
            return compile_function(*args)

    return announced
