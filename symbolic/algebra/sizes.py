"""How long an expression is, and how long it would become, for deciding what is worth doing with it."""

from functools import lru_cache
from math import prod

import sympy


@lru_cache(maxsize=1 << 14)
def size(expression: sympy.Basic) -> int:
    """The number of names and numbers in an expression as it is written."""
    return sum(map(size, expression.args)) if expression.args else int(expression is not sympy.S.NegativeOne)


def expanded_size(expression: sympy.Expr) -> int:
    """Roughly how many terms it would have as one fraction, found without multiplying out."""
    return sum(_term_counts(expression))


@lru_cache(maxsize=1 << 14)
def _term_counts(expression: sympy.Expr) -> tuple[int, int]:
    """In the numerator and in the denominator."""
    if expression.is_Pow and expression.exp.is_Integer:
        above, below = (count ** min(abs(int(expression.exp)), 20) for count in _term_counts(expression.base))
        return (above, below) if expression.exp > 0 else (below, above)
    if not (expression.is_Add or expression.is_Mul):
        return 1, 1
    sizes = [_term_counts(part) for part in expression.args]
    if expression.is_Mul:
        return prod(above for above, _ in sizes), prod(below for _, below in sizes)
    common = prod({below for _, below in sizes})
    return sum(above * common // below for above, below in sizes), common


def is_long_transcendental(expression: sympy.Expr) -> bool:
    """Whether it is too long, with too many functions in it, for a proof of its sign to have a chance."""
    return size(expression) > 40 and len(expression.atoms(sympy.Function)) > 2
