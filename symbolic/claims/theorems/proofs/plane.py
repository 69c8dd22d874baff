"""Two states that form a flow of their own: Dulac's criterion and the Poincaré-Bendixson theorem."""

from collections.abc import Iterator, Sequence
from itertools import product

import sympy

from symbolic import algebra
from symbolic.algebra.calculus import derivative, derivatives
from symbolic.claims.theorems.ground.flow import State
from symbolic.claims.theorems.ground.prose import Passage, point, say
from symbolic.claims.theorems.ground.sets import Known
from symbolic.signs.formulas import NONZERO, Comparison, Formula, all_of, compare, equation, symbols_of

Pair = Sequence[sympy.Symbol]


def _convex(known: Known, pair: Pair, others: Sequence[sympy.Symbol] = ()) -> list[Formula]:
    """The facts that cut a convex set from the plane. A closed curve in it has its inside in it too."""
    return [
        fact
        for fact in known.facts
        if isinstance(fact, Comparison)
        and fact.signs != NONZERO
        and known.flow.slopes(fact.difference)
        and symbols_of(fact) & set(known.free) <= {*pair, *others}
    ]


def _multipliers(known: Known, pair: Pair) -> Iterator[sympy.Expr]:
    divisors = [d for d in algebra.divisors(known.field[x] for x in pair) if d.has(*pair)]
    powers = [(0, -1) if x in known.positive else (0,) for x in pair]
    for factor, (a, b) in product(dict.fromkeys([1, *divisors, sympy.Mul(*divisors)]), product(*powers)):
        yield factor * pair[0] ** a * pair[1] ** b


def dulac(
    known: Known, pair: Pair, given: sympy.Expr | None, constant: Sequence[sympy.Symbol] = ()
) -> Passage | None:
    """That no closed curve is made of orbits. The states in `constant` do not move."""
    flow, convex = known.flow, _convex(known, pair, constant)
    inside = [compare(x, ">") for x in pair if x in known.signed]
    for multiplier in ([] if given is None else [given]) + list(_multipliers(known, pair)):
        scaled = [known.at(multiplier) * known.field[x] for x in pair]
        slopes = [derivative(f, x) for f, x in zip(scaled, pair, strict=True)]
        divergence = algebra.factor(sympy.Add(*slopes))
        for operator, word in (("<", "negative"), (">", "positive")):
            if flow.shows(compare(divergence, operator), *convex, *inside) and flow.defines(
                [known.at(multiplier), *(known.field[x] for x in pair), *derivatives(scaled, pair)], *convex
            ):
                words = (
                    "In the plane of {} and {}, multiply the field by {}. Its divergence is then {}, which "
                    "is "
                    f"{word} inside a convex set that contains Ω. By Dulac's criterion no periodic orbit "
                    "lies in that set, and no closed loop of orbits."
                )
                return say(words, *pair, equation(flow.name("B"), sympy.S(multiplier)), divergence)
    return None


def by_poincare_bendixson(known: Known, hint: State | None, given: sympy.Expr | None) -> Known | None:
    for pair in (block for block in known.sources if len(block) == 2):
        if hint is None:
            break
        rest, at_rest = {x: hint[x] for x in pair}, [compare(known.field[x], "==") for x in pair]
        is_hint = all_of(*(compare(x, "==", value) for x, value in rest.items()))
        step = dulac(known, pair, given) or _stable_on_the_edge(known, rest)
        if step and known.flow.shows(is_hint, *_convex(known, pair), *at_rest):
            words = (
                "The only equilibrium there is {}. By the Poincaré-Bendixson theorem each orbit of Ω tends "
                "to it both forwards and backwards in time, and so is that point or a loop. Hence it is that "
                "point."
            )
            for x, value in rest.items():
                known = known.with_equation(x - value)
            return known.told(step, say(words, point(rest)))
    return None


def _stable_on_the_edge(known: Known, rest: State) -> Passage | None:
    """That a lone equilibrium on an axis has no closed curve of orbits around it or through it."""
    pair, flow = list(rest), known.flow
    if not any(value == 0 and compare(x, ">=") in known.facts for x, value in rest.items()):
        return None
    matrix = derivatives([known.field[x] for x in pair], pair)
    if not flow.defines([*matrix, *(known.field[x] for x in pair)], *_convex(known, pair)):
        return None
    if not flow.defines(matrix := matrix.xreplace(rest)):
        return None
    trace, determinant = algebra.factor(matrix.trace()), algebra.determinant(matrix)
    if not (flow.is_positive(-trace) and flow.is_positive(determinant)):
        return None
    words = (
        "In the plane of {} and {}, Ω lies in a convex set with {} on its edge. A periodic orbit would need "
        "another equilibrium inside it. No loop leaves that point, as it is stable: the Jacobian there has "
        "the negative trace {} and the positive determinant {}."
    )
    return say(words, *pair, point(rest), trace, determinant)


def only_repellers(known: Known) -> Passage | None:
    """That every equilibrium of a planar flow repels."""
    matrix = derivatives(list(known.field.values()), known.free)
    trace, determinant = algebra.factor(matrix.trace()), algebra.determinant(matrix)
    at_rest = [compare(f, "==") for f in known.field.values()]
    if not known.shows(all_of(compare(trace, ">"), compare(determinant, ">")), *at_rest):
        return None
    words = (
        "The Jacobian has the trace {} and the determinant {}. Under the assumptions both are positive at "
        "every equilibrium that Ω can hold, so each repels, and lies in the limit set of no other orbit. "
        "By the Poincaré-Bendixson theorem, the limit set of a positive start that is not at rest is a "
        "periodic orbit."
    )
    return say(words, trace, determinant)
