"""Narrow features of smooth equations, which a long step could pass without sampling them."""

from collections.abc import Iterable, Iterator, Set
from typing import NamedTuple

import sympy

from symbolic.singularities import exponential_difference

_STEPLIKE = (sympy.tanh, sympy.erf, sympy.erfc, sympy.atan, sympy.cosh, sympy.sech)


class Switch(NamedTuple):
    """The floor of `argument` if `is_floor`, else its sign."""

    argument: sympy.Expr
    is_floor: bool = False


def landmarks(
    equations: Iterable[sympy.Expr], arguments: Iterable[sympy.Expr]
) -> Iterator[tuple[Switch, bool]]:
    """Where each kind of pulse is high, and whether it was found in a switch's argument.

    A bell is centred where the base of a power vanishes; an exponential or a sigmoid turns where its argument
    is near zero; a wave that is sharpened, or compared with a threshold, peaks on a quarter period.
    """
    seen = set()
    pending = [(e, False, False) for e in equations] + [(argument, True, True) for argument in arguments]
    while pending:
        part, sharpened, in_switch = entry = pending.pop()
        if entry in seen or not part.args:
            continue
        seen.add(entry)
        inner = part.args[0]
        if isinstance(part, sympy.sin | sympy.cos) and sharpened:
            yield Switch(2 * inner / sympy.pi, is_floor=True), in_switch
        elif isinstance(part, sympy.exp):
            yield Switch(inner + 1), in_switch
        elif isinstance(part, _STEPLIKE) or (part.is_Pow and inner.is_Add):
            yield Switch(inner), in_switch
        elif part.is_Mul and sharpened:
            yield from ((Switch(factor), in_switch) for factor in part.args if factor.is_Add)
        sharpens = part.is_Pow or isinstance(part, (sympy.exp, *_STEPLIKE))
        pending += [(arg, sharpened or sharpens, in_switch) for arg in part.args]


def barriers(equations: Iterable[sympy.Expr], states: Set[sympy.Symbol]) -> Iterator[sympy.Expr]:
    """Functions of the state that change sign where a saturating rate turns sharply.

    With a small K, x / (K + x) is nearly constant on both sides of its pole, and x^4 / (K^4 + x^4) on both
    sides of its notch. A notch is reported as x |x|, so that it is approached less closely than a pole.
    """
    seen = set()
    pending = [(equation, False) for equation in equations]
    while pending:
        part, below = entry = pending.pop()
        if entry in seen:
            continue
        seen.add(entry)
        divides = part.is_Pow and part.exp.could_extract_minus_sign()
        if part.is_Pow and not states.isdisjoint(part.base.free_symbols):
            if divides and part.base.is_Add and not exponential_difference(part.base):
                yield part.base
            elif divides or below:
                yield part.base * sympy.Abs(part.base, evaluate=False)
        pending += [(arg, divides or (below and not part.is_Function)) for arg in part.args]
