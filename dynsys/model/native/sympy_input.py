"""Models from SymPy expressions, written out and read back so that they meet the same checks as files."""

from collections.abc import Mapping
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from dynsys.model.contents import Contents
from dynsys.model.native.reader import from_dict
from symbolic.printing import Printer


def from_sympy(content: Mapping[str, Any]) -> Contents:
    """The model of a dict laid out like a model file, in which any key or formula may be SymPy's."""
    equations = content.get("equations")
    states = (
        [state for state in equations if isinstance(state, AppliedUndef)]
        if isinstance(equations, Mapping)
        else []
    )
    time = {"time": states[0].args[0]} if states and states[0].args else {}
    taken = {str(key) for table in content.values() if isinstance(table, Mapping) for key in table}
    names = {state: sympy.Symbol(state.name) for state in states}
    return from_dict(_as_text({**time, **content}, names, Printer(taken=taken)))


def _as_text(value: Any, names: Mapping[sympy.Expr, sympy.Symbol], printer: Printer) -> Any:
    if isinstance(value, Mapping):
        return {_as_text(key, names, printer): _as_text(item, names, printer) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_text(item, names, printer) for item in value]
    if not isinstance(value, sympy.Basic):
        return value
    steps = value.xreplace(names).replace(
        sympy.Heaviside, lambda *a: sympy.Heaviside(*a).rewrite(sympy.Piecewise)
    )
    return printer.text(steps)
