"""How the steppers are compiled, so that the first simulation does not keep its user waiting.

Numba passes a tuple of arrays as some hundred separate arguments, and generates code to unpack them from
Python for every function. Here only a stepper's entry point can be called from Python, and it hands the
others one pointer. Nothing allocates, so there are no reference counts either.
"""

from functools import partial
from typing import Any

import numba
from numba.core import cgutils, types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model

from symbolic.codegen import jit

entry_point = partial(jit, _nrt=False)
compiled = partial(
    numba.njit, error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False
)


class _Reference(types.Type):
    """The Numba type of a pointer to a named tuple, with the tuple's attributes."""

    def __init__(self, target: Any) -> None:
        self.dtype = target
        super().__init__(f"&{target}")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return self.dtype.instance_class.__name__, ()


@register_model(_Reference)
class _ReferenceModel(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: _Reference) -> None:
        super().__init__(manager, reference, manager.lookup(reference.dtype).get_value_type().as_pointer())


@infer_getattr
class _ReferenceAttributes(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:
        return dict(zip(reference.dtype.fields, reference.dtype.types, strict=True)).get(name)


@lower_getattr_generic(_Reference)
def _load_attribute(context: Any, builder: Any, reference: _Reference, pointer: Any, name: str) -> Any:
    return builder.load(cgutils.gep_inbounds(builder, pointer, 0, reference.dtype.fields.index(name)))


@intrinsic
def by_reference(typing_context: Any, value: Any) -> Any:
    """A stand-in for a named tuple, valid until the function that made it returns."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return cgutils.alloca_once_value(builder, args[0])

    return _Reference(value)(value), generate
