"""Showing that a quantity is positive at an equilibrium by using its equations, as one does by hand.

At an equilibrium each equation can be solved for a rate that occurs in it linearly, as in k = u·v/y. Putting
such values into the quantity leaves it unchanged there. If some choice of them leaves only positive terms in
positive variables, it is positive. This needs no formula for the equilibrium.
"""

import heapq
from collections.abc import Iterator, Sequence
from itertools import count

import sympy

from symbolic.algebra.fractions import Fractions, Polynomial, multiply
from symbolic.analysis.groundwork.powers import is_root
from symbolic.analysis.groundwork.setting import Setting
from symbolic.budget import TooLarge

_MOST_TERMS = 4_000
_MOST_TERMS_IN_ALL = 60_000
_MOST_ROUNDS = 25
_MOST_TERMS_COVERED = 12

_Swap = tuple[int, Polynomial, Polynomial]
"""A variable by its place, and the numerator and the positive denominator of its value."""


def is_positive_in_balance(
    setting: Setting, quantity: sympy.Expr, balances: Sequence[sympy.Expr], present: Sequence[sympy.Symbol]
) -> bool:
    """Whether it is positive wherever the balances are zero and the states `present` are positive."""
    field = Fractions([quantity, *balances])
    kept = [e for e in balances if all(_is_positive(setting, v, present) for v in Fractions([e]).variables)]
    if not all(_is_positive(setting, v, present) for v in Fractions([quantity]).variables):
        return False
    try:
        fraction = field(quantity)
        sign = _common_sign(fraction.denominator)
        swaps = [swap for balance in kept for swap in _swaps(field, field(balance).numerator)]
        # A rate whose value is plainly positive is the natural one to remove, so those go first.
        plain = [s for s in swaps if field.variables[s[0]] not in present and _common_sign(s[1]) == 1]
        return bool(sign) and any(_search(fraction.numerator * sign, chosen) for chosen in (plain, swaps))
    except TooLarge:
        return False


def _is_positive(setting: Setting, variable: sympy.Expr, present: Sequence[sympy.Symbol]) -> bool:
    if variable in present or isinstance(variable, sympy.exp):
        return True
    is_simple = variable.is_Symbol or is_root(variable)
    return is_simple and setting.sign(variable, present) == 1


def _common_sign(polynomial: Polynomial) -> int:
    signs = {coefficient > 0 for coefficient in polynomial.coeffs()}
    return 0 if len(signs) != 1 else 1 if True in signs else -1


def _swaps(field: Fractions, balance: Polynomial) -> Iterator[_Swap]:
    for part, _ in balance.factor()[1] if balance else ():
        # A factor may be taken for zero only if no other one can vanish.
        if not _common_sign(part) and _common_sign(balance / part):
            for k, degree in enumerate(part.degrees()[: len(field.variables)]):
                if degree == 1 and (sign := _common_sign(slope := part.derivative(k))):
                    yield k, (slope * part.context().gen(k) - part) * sign, slope * sign


def _swapped(polynomial: Polynomial, swap: _Swap) -> Polynomial:
    """The polynomial with the value put in, times a power of the value's denominator."""
    k, above, below = swap
    variable, result, power = polynomial.context().gen(k), polynomial * 0, above**0
    for _ in range(polynomial.degrees()[k] + 1):
        polynomial, lowest = divmod(polynomial, variable)
        result, power = multiply(result, below) + multiply(lowest, power), multiply(power, above)
    return result / result.term_content() if result else result


def _is_outweighed(polynomial: Polynomial) -> bool:
    """Whether positive terms are left when each negative one has been covered by a² + b² ≥ 2ab."""
    if sum(coefficient < 0 for coefficient in polynomial.coeffs()) > _MOST_TERMS_COVERED:
        return False
    terms = dict(polynomial.terms())
    for middle in [powers for powers, coefficient in terms.items() if coefficient < 0]:
        for first in terms:
            second = tuple(2 * m - f for m, f in zip(middle, first, strict=True))
            share = min(-terms[middle] / 2, terms[first], terms.get(second, 0))
            if share > 0:
                terms[first] -= share
                terms[second] -= share
                terms[middle] += 2 * share
        if terms[middle] < 0:
            return False
    return any(terms.values())


def _search(polynomial: Polynomial, swaps: Sequence[_Swap]) -> bool:
    """Best first, by the share of negative terms. No variable is swapped twice on one path."""
    order, effort = count(), _MOST_TERMS_IN_ALL
    waiting: list[tuple[float, int, Polynomial, frozenset[int]]] = [
        (1.0, next(order), polynomial, frozenset())
    ]
    if _is_outweighed(polynomial):
        return True
    for _ in range(_MOST_ROUNDS):
        if not waiting or effort < 0:
            break
        _, _, current, used = heapq.heappop(waiting)
        for swap in swaps:
            if swap[0] not in used and current.degrees()[swap[0]] > 0 and 0 < len(current) <= _MOST_TERMS:
                changed = _swapped(current, swap)
                effort -= len(changed)
                if 0 < len(changed) <= _MOST_TERMS:
                    share = sum(coefficient < 0 for coefficient in changed.coeffs()) / len(changed)
                    if _is_outweighed(changed):
                        return True
                    heapq.heappush(waiting, (share, next(order), changed, used | {swap[0]}))
    return False
