"""The whitelist: every function that an expression may call."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import sympy

from symbolic.parser.constructors import choose, compare, exponential, power, unevaluated
from symbolic.parser.syntax import ExpressionError

MAX_FACTORIAL = 170


class Function(NamedTuple):
    """What builds a call, and how many arguments it takes (`most` is None for any number)."""

    build: Callable[..., sympy.Basic]
    fewest: int = 1
    most: int | None = 1
    takes_conditions: bool = False


def _logarithm(argument: sympy.Expr, base: sympy.Expr | int | None = None) -> sympy.Expr:
    return sympy.log(argument) if base is None else sympy.log(argument) / sympy.log(base)


def _step(argument: sympy.Expr) -> sympy.Expr:
    return choose(compare(">=", argument, sympy.S.Zero), sympy.S.One, sympy.S.Zero)


def _piecewise(*parts: sympy.Basic) -> sympy.Expr:
    if len(parts) % 2 == 0:
        raise ExpressionError("piecewise needs a last value: piecewise(value, condition, ..., otherwise).")
    swapped = [part for pair in zip(parts[1::2], parts[:-1:2], strict=True) for part in pair]
    return choose(*swapped, parts[-1])


def _modulo(dividend: sympy.Expr, divisor: sympy.Expr) -> sympy.Expr:
    return sympy.nan if divisor == 0 else unevaluated(sympy.Mod, dividend, divisor)


def _gamma(argument: sympy.Expr) -> sympy.Expr:
    if argument.is_number and argument.is_finite and abs(argument) > MAX_FACTORIAL + 1:
        raise ExpressionError(f"a factorial is too large: the limit is {MAX_FACTORIAL}!.")
    return sympy.gamma(argument)


def _extreme(function: type, *arguments: sympy.Expr) -> sympy.Expr:
    if any(argument.has(sympy.nan, sympy.zoo) for argument in arguments):
        return sympy.nan
    return unevaluated(function, *arguments)


_SMOOTH = ("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh")

FUNCTIONS: dict[str, Function] = {
    **{name: Function(getattr(sympy, name)) for name in (*_SMOOTH, "erf", "erfc")},
    **{f"arc{name[1:]}": Function(getattr(sympy, name)) for name in _SMOOTH if name.startswith("a")},
    "sec": Function(lambda x: 1 / sympy.cos(x)),
    "csc": Function(lambda x: 1 / sympy.sin(x)),
    "cot": Function(lambda x: sympy.cos(x) / sympy.sin(x)),
    "sech": Function(lambda x: 1 / sympy.cosh(x)),
    "csch": Function(lambda x: 1 / sympy.sinh(x)),
    "coth": Function(lambda x: 1 / sympy.tanh(x)),
    "atan2": Function(sympy.atan2, 2, 2),
    "exp": Function(exponential),
    "expm1": Function(lambda x: exponential(x) - 1),
    "log": Function(_logarithm, 1, 2),
    "ln": Function(_logarithm),
    "log10": Function(partial(_logarithm, base=10)),
    "log2": Function(partial(_logarithm, base=2)),
    "log1p": Function(lambda x: sympy.log(1 + x)),
    "sqrt": Function(lambda x: power(x, sympy.S.Half)),
    "pow": Function(power, 2, 2),
    "gamma": Function(_gamma),
    "factorial": Function(lambda x: _gamma(x + 1)),
    "abs": Function(partial(unevaluated, sympy.Abs)),
    "sign": Function(partial(unevaluated, sympy.sign)),
    "floor": Function(partial(unevaluated, sympy.floor)),
    "ceil": Function(partial(unevaluated, sympy.ceiling)),
    "mod": Function(_modulo, 2, 2),
    "min": Function(partial(_extreme, sympy.Min), 1, None),
    "max": Function(partial(_extreme, sympy.Max), 1, None),
    "heaviside": Function(_step),
    "infinity": Function(lambda: sympy.oo, 0, 0),
    "undefined": Function(lambda: sympy.nan, 0, 0),
    "if": Function(choose, 3, 3, takes_conditions=True),
    "piecewise": Function(_piecewise, 1, None, takes_conditions=True),
}
_SPELLINGS = {"Abs": "abs", "Min": "min", "Max": "max", "Mod": "mod", "ceiling": "ceil"}
_SPELLINGS |= dict.fromkeys(("heav", "step", "Heaviside"), "heaviside")
FUNCTIONS |= {spelling: FUNCTIONS[name] for spelling, name in _SPELLINGS.items()}
