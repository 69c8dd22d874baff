"""Proof by contradiction: the assumptions and the statement's negation are shown to have no real solution."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache
from operator import methodcaller
from typing import NamedTuple, TypeAlias

import sympy
from sympy.polys.rings import PolyRing

from symbolic import algebra
from symbolic.budget import OutOfBudget
from symbolic.signs import shortcuts, smt
from symbolic.signs.elimination import RULED_OUT, VANISHES, Condition, Effort, contradiction
from symbolic.signs.formulas import (
    FALSE,
    NONZERO,
    ZERO,
    AnyOf,
    Comparison,
    Formula,
    Step,
    all_of,
    compare,
    comparisons,
    conjuncts,
    from_sympy,
    is_rational,
    linked_parts,
    mapped,
    negation,
    nested,
    rewritten,
    symbols_of,
    to_sympy,
)
from symbolic.signs.functions import Abstraction, decided_if_constant, without_square_roots, without_switches
from symbolic.signs.polynomials import as_ratio, ring_of

Statement: TypeAlias = sympy.Basic | Formula | bool
_QUICK_EFFORT = 12
_EFFORT_FOR_LEGIBILITY = 60
"""What is spent on finding an argument for a reader, once Z3 has shown that there is no solution."""
_EFFORT_FOR_A_GLANCE = 20
_STEPS_PER_EFFORT = 1_500
_STEPS_FOR_A_CHECK = 15_000
_BY_Z3 = "The decision procedure of Z3, which is exact, finds no real values that meet all the conditions."
_NOT_REAL = (sympy.I, sympy.nan, sympy.zoo, sympy.oo, -sympy.oo)
_SQUARED = Step("Square roots are removed by squaring, with cases for the signs of the two sides.")
_BY_SIGNS = "The signs of the terms and factors give"
_FALSE = [Step("That is false as it stands.")]
_EXPANDS_TO_ZERO = [Step(VANISHES, to_sympy(compare(0, "!=")))]


class _Means(NamedTuple):
    effort: int
    checked: bool


def prove(
    statement: Statement, assumptions: Iterable[Statement] = (), *, effort: int = 400, checked: bool = False
) -> list[Step] | None:
    """The argument that a statement follows from the assumptions, or None if none is found.

    Symbols are real. `effort` bounds the number of polynomial systems examined for each part of the
    statement. Contradictory assumptions prove anything, so a caller who doubts them should find a point
    that meets them. With `checked`, Z3 must fail to find a solution to whatever elimination rules out.
    """
    goal = from_sympy(statement)
    given = all_of(*map(from_sympy, assumptions))
    if symbols := symbols_of(goal):
        given = all_of(*filter(symbols_of, linked_parts(given, symbols)))
    if not _is_real(AnyOf((goal, given))):
        return None
    steps = []
    for part in conjuncts(goal):
        try:
            argument = _proof(part, given, _Means(effort, checked))
        except (OutOfBudget, ZeroDivisionError, sympy.polys.polyerrors.BasePolynomialError):
            return None
        if argument is None:
            return None
        steps += argument
    return steps or [Step("There is nothing to show.")]


def _signed_symbols(given: Formula) -> dict[sympy.Symbol, sympy.Symbol]:
    """Twins of the symbols that tell SymPy their sign, so that it can split roots and logarithms."""
    bounds = [part for part in conjuncts(given) if isinstance(part, Comparison) and len(part.symbols) == 1]
    twins = {}
    for operator, assumption in ((">=", "nonnegative"), (">", "positive")):
        for bound in bounds:
            [x] = bound.symbols
            if (
                bound.is_rational
                and _Cases(all_of(bound, negation(compare(x, operator))), _QUICK_EFFORT).refuted()
            ):
                twins[x] = sympy.Dummy(x.name, **{assumption: True})
    return twins


def _with_known_values(formula: Formula) -> Formula:
    """Use each x = value inside the functions too, where elimination cannot reach."""
    for part in conjuncts(formula):
        is_value = isinstance(part, Comparison) and part.signs == ZERO and part.left.is_Symbol
        if isinstance(part, Comparison) and is_value and not part.right.has(part.left):
            others = all_of(*(other for other in conjuncts(formula) if other != part))
            changed = mapped(others, methodcaller("xreplace", {part.left: part.right}))
            if changed != others and _is_real(changed):
                return all_of(part, _with_known_values(changed))
    return formula


def _is_real(formula: Formula) -> bool:
    return all(
        c.is_rational or not sympy.Tuple(c.left, c.right).has(*_NOT_REAL) for c in comparisons(formula)
    )


def _exact(expression: sympy.Expr) -> sympy.Expr:
    return expression.xreplace({x: sympy.Rational(str(x)) for x in expression.atoms(sympy.Float)})


@lru_cache(maxsize=1024)
def _follows(statement: Formula, known: Formula) -> bool:
    """Whether it is quickly shown. Unlike a proof, this rules out its being undefined."""
    signs = [part for part in conjuncts(known) if len(symbols_of(part)) == 1]
    divisors = algebra.divisors(c.difference for c in comparisons(statement))
    goal = all_of(statement, *(compare(d, "!=") for d in divisors))
    return bool(prove(goal, signs, effort=1) or prove(goal, [known], effort=4))


@lru_cache(maxsize=64)
def _shortened(denial: Formula) -> shortcuts.Shortcut:
    denial = shortcuts.without_bars(mapped(_with_known_values(denial), _exact), _follows)
    squared = shortcuts.by_squaring(denial)
    formula, steps = shortcuts.by_new_parameter(squared, _follows) or (squared, [])
    return formula, steps if squared == denial else [_SQUARED, *steps]


def _forms(denial: Formula) -> Iterator[tuple[Formula, list[Step], dict[sympy.Symbol, sympy.Symbol]]]:
    """Formulas of which any one refutes the denial, each with the steps that lead to it, and its twins."""
    if is_rational(denial):
        yield denial, [], {}
        return
    denial, steps = _shortened(denial)
    plain = rewritten(denial, without_switches)
    if is_rational(plain):
        yield plain, steps, {}
        return
    # Before the twins, with which SymPy would split the root of a product into many roots.
    squared = rewritten(plain, without_square_roots)
    is_algebraic = is_rational(squared)
    if is_algebraic:
        yield squared, list(dict.fromkeys([*steps, _SQUARED])), {}
    if tangents := shortcuts.by_tangents(plain, _follows):
        yield tangents[0], [*steps, *tangents[1]], {}
    twins = _signed_symbols(denial)
    signed = rewritten(mapped(denial, lambda side: side.xreplace(twins)), without_switches)
    yield signed, steps, twins
    if not is_algebraic and (squared := rewritten(signed, without_square_roots)) != signed:
        yield squared, [*steps, _SQUARED], twins


def _proof(goal: Formula, given: Formula, means: _Means) -> list[Step] | None:
    if shortcuts.is_evident(goal, given):
        return [Step(_BY_SIGNS, to_sympy(goal))]
    for formula, steps, twins in _forms(all_of(given, negation(goal))):
        abstraction = Abstraction(formula)
        argument = _refutation(abstraction, means)
        if argument is None:
            continue
        if isinstance(goal, Comparison) and goal.signs == ZERO and argument in (_EXPANDS_TO_ZERO, _FALSE):
            return [Step("Over a common denominator, the two sides expand to the same:", to_sympy(goal))]
        if not steps and argument in ([Step(RULED_OUT, to_sympy(negation(goal)))], _FALSE):
            return [Step(_BY_SIGNS, to_sympy(goal))]
        originals = {twin: original for original, twin in twins.items()}
        restored = nested(_restored(step, abstraction.meanings, originals) for step in argument)
        return [Step("Suppose, for a contradiction, that", to_sympy(negation(goal))), *steps, *restored]
    return None


def _restored(step: Step, *replacements: dict[sympy.Symbol, sympy.Expr]) -> Step:
    """A step in the caller's own symbols and functions."""
    formula, text = step.formula, step.text
    for replacement in replacements:
        for variable, meaning in replacement.items():
            text = text.replace(f" {variable}:", f" {meaning}:")
        if formula is not None and replacement:
            formula = _unevaluated(formula, replacement)
    return replace(step, text=text, formula=formula)


def _unevaluated(formula: sympy.Basic, replacement: dict[sympy.Symbol, sympy.Expr]) -> sympy.Basic:
    if isinstance(formula, sympy.Expr):
        return formula.xreplace(replacement)
    parts = [_unevaluated(part, replacement) for part in formula.args]
    if not parts:
        return formula
    return sympy.Tuple(*parts) if isinstance(formula, sympy.Tuple) else formula.func(*parts, evaluate=False)


def _refutation(abstraction: Abstraction, means: _Means) -> list[Step] | None:
    """First with no bounds on the functions, then with one at a time, then with all."""
    if argument := _refuted(abstraction.formula(), *means):
        return argument
    attempts = [[bound] for bound in abstraction.bounds[:6]]
    if len(abstraction.bounds) > 1:
        attempts.append(abstraction.bounds)
    for bounds in attempts:
        if argument := _refuted(abstraction.formula(bounds), *means):
            return [*(Step("It is always true that", to_sympy(bound.formula)) for bound in bounds), *argument]
    return None


def _refuted(formula: Formula, effort: int, checked: bool) -> list[Step] | None:
    """Elimination gives the argument where it can. Z3 says if there is one to find, and settles the rest."""
    argument = _Cases(formula, min(effort, _QUICK_EFFORT)).refuted()
    if argument and checked and smt.solve(formula, _STEPS_FOR_A_CHECK).is_solvable:
        return None
    if argument or effort <= _QUICK_EFFORT:
        return argument
    is_solvable = smt.solve(formula, min(effort, _EFFORT_FOR_A_GLANCE) * _STEPS_PER_EFFORT).is_solvable
    if is_solvable:
        return None
    if is_solvable is False:
        return _Cases(formula, min(effort, _EFFORT_FOR_LEGIBILITY)).refuted() or [Step(_BY_Z3)]
    if argument := _Cases(formula, effort).refuted():
        return argument
    return [Step(_BY_Z3)] if smt.solve(formula, effort * _STEPS_PER_EFFORT).is_solvable is False else None


class _Cases:
    """Goes through the alternatives of a rational formula, closing each by elimination."""

    def __init__(self, formula: Formula, effort: int) -> None:
        self._formula = rewritten(formula, decided_if_constant)
        self._effort = effort
        self._ring = ring_of(symbols_of(self._formula))

    def refuted(self) -> list[Step] | None:
        return self._refuted(self._formula)

    def _refuted(self, formula: Formula) -> list[Step] | None:
        if formula == FALSE:
            return list(_FALSE)
        parts = conjuncts(formula)
        choices = [part for part in parts if isinstance(part, AnyOf)]
        conditions = [
            c for part in parts if isinstance(part, Comparison) for c in _conditions(part, self._ring)
        ]
        allowed = min(_QUICK_EFFORT, self._effort) if choices else self._effort
        effort = Effort(allowed)
        argument = contradiction(self._ring, conditions, effort)
        self._effort -= allowed - effort.left
        if argument or not choices or self._effort <= 0:
            return argument
        choice = min(choices, key=lambda c: len(c.parts))
        steps = []
        for option in choice.parts:
            argument = self._refuted(all_of(*(part for part in parts if part is not choice), option))
            if argument is None:
                return None
            steps += [Step("Case", to_sympy(option)), *nested(argument)]
        return steps


@lru_cache(maxsize=512)
def _conditions(comparison: Comparison, ring: PolyRing) -> list[Condition]:
    """A comparison as a condition on a product, together with the conditions under which it is defined."""
    above, below = as_ratio(comparison.difference, ring)
    defined = [Condition(as_ratio(d, ring)[:1], NONZERO) for d in algebra.divisors([comparison.difference])]
    factors = (above,) if comparison.signs in (ZERO, NONZERO) else (above, below)
    return [*defined, Condition(factors, comparison.signs)]
