"""Z3's decision procedure for polynomial conditions on real variables (Jovanović and de Moura 2012).

It is complete, and shares nothing with `elimination`, but it leaves no argument that a reader could follow
and its cost grows steeply with the number of variables. Its work is counted in its own steps, not in seconds,
so its answers are repeatable.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import NamedTuple

import sympy
import z3

from symbolic import algebra
from symbolic.algebra.fractions import Fractions, Polynomial
from symbolic.budget import TooLarge, stoppable
from symbolic.signs import formulas
from symbolic.signs.formulas import AllOf, Comparison, Formula

_OPERATORS = {
    formulas.POSITIVE: ">",
    formulas.NONNEGATIVE: ">=",
    formulas.NEGATIVE: "<",
    formulas.NONPOSITIVE: "<=",
    formulas.ZERO: "=",
    formulas.NONZERO: "distinct",
}
_STEPS_PER_LETTER = 3
"""Z3 counts a product of long polynomials as one step, so a long problem needs a large allowance."""
_MOST_TERMS = 1_500
_MOST_DEGREE = 40
_ORDERS = 3
"""How many orders of the variables are tried: one often succeeds at once where another never would."""


class Answer(NamedTuple):
    """`is_solvable` is None if the steps ran out. `point` holds the rational coordinates of a solution."""

    is_solvable: bool | None
    point: dict[sympy.Symbol, sympy.Rational]


@lru_cache(maxsize=256)
def solve(formula: Formula, steps: int) -> Answer:
    """Whether real values meet a rational formula. A comparison that divides by zero is not met."""
    field = Fractions(formulas.symbols_of(formula))
    names = [f"x{k}" for k in range(len(field.variables))]
    try:
        problem = "".join(f"(declare-const {x} Real)" for x in names) + f"(assert {_text(formula, field)})"
    except TooLarge:
        return Answer(None, {})
    for order in range(_ORDERS if len(problem) * _STEPS_PER_LETTER <= steps else 0):
        with _context() as context:
            search = z3.With("qfnra-nlsat", shuffle_vars=order > 0, seed=order, ctx=context)
            solver = search.solver()
            solver.set(rlimit=steps // _ORDERS, ctrl_c=False)
            solver.from_string(problem)
            if (found := solver.check()) == z3.unsat:
                return Answer(False, {})
            if found == z3.sat:
                values = (solver.model().eval(z3.Real(x, context), model_completion=True) for x in names)
                pairs = zip(field.variables, values, strict=True)
                point = {x: sympy.Rational(v.as_string()) for x, v in pairs if z3.is_rational_value(v)}
                return Answer(True, point)
    return Answer(None, {})


@contextmanager
def _context() -> Iterator[z3.Context]:
    """A fresh one each time, so that no answer depends on the questions before it."""
    made: list[z3.Context] = []
    with stoppable(lambda: made[0].interrupt() if made else None):
        made.append(z3.Context())
        yield made[0]


def _text(formula: Formula, field: Fractions) -> str:
    if not isinstance(formula, Comparison):
        opening = "and true" if isinstance(formula, AllOf) else "or false"
        return f"({opening} {' '.join(_text(part, field) for part in formula.parts)})"
    ratio = field(formula.difference)
    is_signed = formula.signs not in (formulas.ZERO, formulas.NONZERO)
    product = f"(* {_factored(ratio.numerator)} {_factored(ratio.denominator) if is_signed else 1})"
    divisors = algebra.divisors([formula.difference])
    defined = "".join(f" (distinct {_factored(field(d).numerator)} 0)" for d in divisors)
    return f"(and ({_OPERATORS[formula.signs]} {product} 0){defined})"


def _factored(polynomial: Polynomial) -> str:
    if len(polynomial) > _MOST_TERMS or polynomial.total_degree() > _MOST_DEGREE:
        raise TooLarge
    constant, factors = polynomial.factor()
    parts = (f" {_sum(factor)}" * (2 - int(power) % 2) for factor, power in factors)
    return f"(* 1 {_number(constant)}{''.join(parts)})"


def _sum(polynomial: Polynomial) -> str:
    terms = (
        f"(* 1 {_number(coefficient)}{''.join(f' x{k}' * int(power) for k, power in enumerate(powers))})"
        for powers, coefficient in polynomial.terms()
    )
    return f"(+ 0 {' '.join(terms)})"


def _number(rational: Polynomial) -> str:
    size = f"(/ {abs(rational.p)} {rational.q})"
    return f"(- {size})" if rational < 0 else size
