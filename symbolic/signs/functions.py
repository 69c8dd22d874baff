"""Reducing statements that hold functions to statements about rational expressions.

Switches and square roots are removed by cases. Any other function becomes a new variable, bound by facts that
are true of it, so a contradiction among the variables is one among the functions.
"""

from collections.abc import Callable, Sequence
from itertools import combinations
from math import lcm
from typing import NamedTuple

import sympy
from sympy.functions.elementary.hyperbolic import HyperbolicFunction

from symbolic import algebra
from symbolic.algebra.fractions import Fractions, multiply
from symbolic.signs import formulas
from symbolic.signs.formulas import Formula

_SWITCHES = (sympy.Piecewise, sympy.Abs, sympy.sign, sympy.Min, sympy.Max)
"""Those with finitely many branches."""


def without_switches(comparison: formulas.Comparison) -> Formula:
    """An equivalent formula, with one case for each branch of each switch."""
    if comparison.is_rational:
        return comparison
    difference = comparison.difference
    # Outermost first: an inner switch may be undefined where its branch is not taken.
    switch = next((e for e in sympy.preorder_traversal(difference) if isinstance(e, _SWITCHES)), None)
    if switch is None:
        return comparison
    cases = [
        formulas.all_of(when, formulas.Comparison(difference.xreplace({switch: value}), comparison.signs))
        for when, value in _branches(switch)
    ]
    return formulas.rewritten(formulas.any_of(*cases), without_switches)


def _branches(switch: sympy.Expr) -> list[tuple[Formula, sympy.Expr]]:
    first = switch.args[0]
    if isinstance(switch, sympy.Abs):
        return [(formulas.compare(first, ">="), first), (formulas.compare(first, "<"), -first)]
    if isinstance(switch, sympy.sign):
        return [(formulas.Comparison(first, frozenset({sign})), sympy.S(sign)) for sign in (1, 0, -1)]
    if isinstance(switch, sympy.Min | sympy.Max):
        beats = "<=" if isinstance(switch, sympy.Min) else ">="
        return [
            (formulas.all_of(*(formulas.compare(a, beats, b) for b in switch.args if b != a)), a)
            for a in switch.args
        ]
    return list(formulas.piecewise_cases(switch))


def _is_square_root(expression: sympy.Expr) -> bool:
    return bool(expression.is_Pow and expression.exp.is_Rational and expression.exp.q == 2)


def without_square_roots(comparison: formulas.Comparison) -> Formula:
    """A formula that is equivalent where the roots are real. The sign of a + b sqrt(u) follows from those
    of a, b, u and a^2 - b^2 u."""
    difference = comparison.difference
    roots = [leaf for leaf in formulas.rational_leaves(difference) if _is_square_root(leaf)]
    if not roots:
        return comparison
    radicand = max((root.base for root in roots), key=lambda u: (sympy.count_ops(u), str(u)))
    root = sympy.Dummy()
    marked = difference.xreplace({r: root**r.exp.p for r in roots if r.base == radicand})
    if any(leaf != root and leaf.has(root) for leaf in formulas.rational_leaves(marked)):
        return comparison
    field = Fractions([marked, root])
    ratio = field(marked)
    needs_sign = comparison.signs not in (formulas.ZERO, formulas.NONZERO)
    signed = multiply(ratio.numerator, ratio.denominator) if needs_sign else ratio.numerator
    terms = list(enumerate(map(field.expanded, field.coefficients(signed, root)[::-1])))
    a, b = (sympy.Add(*(c * radicand ** (k // 2) for k, c in terms if k % 2 == odd)) for odd in (0, 1))
    cases = formulas.any_of(*(_sign_with_root(a, b, radicand, sign) for sign in sorted(comparison.signs)))
    return formulas.rewritten(formulas.all_of(formulas.compare(radicand, ">="), cases), without_square_roots)


def _sign_with_root(a: sympy.Expr, b: sympy.Expr, u: sympy.Expr, sign: int) -> Formula:
    gap = a**2 - b**2 * u
    if sign == 0:
        return formulas.all_of(formulas.compare(a * b, "<="), formulas.compare(gap, "=="))
    a, b = sign * a, sign * b
    return formulas.any_of(
        formulas.all_of(formulas.compare(a, ">"), formulas.compare(gap, ">")),
        formulas.all_of(
            formulas.compare(b, ">"), formulas.any_of(formulas.compare(a, ">"), formulas.compare(gap, "<"))
        ),
    )


def decided_if_constant(comparison: formulas.Comparison) -> Formula:
    difference = comparison.difference
    if not difference.is_Rational:
        return comparison
    return formulas.TRUE if int(sympy.sign(difference)) in comparison.signs else formulas.FALSE


def _exponent(expression: sympy.Expr) -> sympy.Expr | None:
    """u, if the expression is exp(u) in some guise."""
    if isinstance(expression, sympy.exp) or expression == sympy.E:
        return sympy.S.One if expression == sympy.E else expression.args[0]
    if expression.is_Pow and not expression.exp.is_Rational and expression.base.is_positive:
        return expression.exp * sympy.expand_log(sympy.log(expression.base))
    return None


def _prepared(expression: sympy.Expr) -> sympy.Expr:
    """The expression in as few independent functions as simple identities allow."""
    if expression.has(HyperbolicFunction):
        expression = expression.replace(
            lambda e: isinstance(e, HyperbolicFunction), lambda e: e.rewrite(sympy.exp)
        )
    if expression.has(sympy.sin, sympy.cos, sympy.tan):
        expression = sympy.expand_trig(expression.replace(sympy.tan, lambda u: sympy.sin(u) / sympy.cos(u)))
    return expression.replace(sympy.log, lambda u: sympy.expand_log(sympy.log(sympy.factor(u)), factor=True))


def _where_needed(formula: Formula, change: Callable[[sympy.Expr], sympy.Expr]) -> Formula:
    return formulas.rewritten(formula, lambda c: c if c.is_rational else formulas.mapped(c, change))


class Fact(NamedTuple):
    """What is true of some variables, wherever the functions that they stand for are defined."""

    about: set[sympy.Symbol]
    formula: Formula


class Abstraction:
    """A formula with its functions replaced by variables.

    `meanings` maps each variable to its function. `bounds` are facts about the variables that cost cases
    to use.
    """

    def __init__(self, formula: Formula) -> None:
        self.meanings: dict[sympy.Symbol, sympy.Expr] = {}
        self.bounds: list[Fact] = []
        self._basic: list[Fact] = []
        self._variables: dict[sympy.Expr, sympy.Symbol] = {}
        self._arguments: dict[sympy.Symbol, sympy.Expr] = {}
        formula = _where_needed(formula, _prepared)
        self._units = self._exponent_units(formula)
        self._formula = _where_needed(formula, self._rational)
        exponentials = [w for w, function in self.meanings.items() if isinstance(function, sympy.exp)]
        for v, w in combinations(exponentials, 2):
            exponent = self._arguments[v] - self._arguments[w]
            self.bounds.append(Fact({v, w}, _exponential_bounds(v / w, exponent)))

    def formula(self, bounds: Sequence[Fact] = ()) -> Formula:
        """Facts go beside the comparisons that hold their functions, which may be undefined elsewhere."""

        def with_facts(comparison: formulas.Comparison) -> Formula:
            used = formulas.symbols_of(comparison)
            for variable in reversed(self._arguments):
                if variable in used:
                    used |= self._arguments[variable].free_symbols
            facts = (fact.formula for fact in (*self._basic, *bounds) if fact.about <= used)
            return formulas.all_of(comparison, *facts)

        return formulas.rewritten(self._formula, with_facts)

    @staticmethod
    def _exponent_units(formula: Formula) -> dict[sympy.Expr, int]:
        """For each term m in an exponent, the n that makes every exp(c m) a whole power of exp(m/n)."""
        units: dict[sympy.Expr, int] = {}
        for comparison in (c for c in formulas.comparisons(formula) if not c.is_rational):
            for part in comparison.difference.atoms(sympy.exp, sympy.Pow):
                if (exponent := _exponent(part)) is not None:
                    for term, multiple in _terms(exponent).items():
                        units[term] = lcm(units.get(term, 1), multiple.q)
        return units

    def _rational(self, expression: sympy.Expr) -> sympy.Expr:
        if expression.is_Symbol or expression.is_Rational:
            return expression
        if algebra.is_arithmetic(expression):
            return expression.func(*map(self._rational, expression.args))
        if (exponent := _exponent(expression)) is not None:
            return sympy.Mul(*(self._exponential(term, c) for term, c in _terms(exponent).items()))
        if expression.is_Pow and expression.exp.is_Rational:
            root = sympy.Pow(expression.base, sympy.Rational(1, expression.exp.q), evaluate=False)
            return self._variable(root) ** expression.exp.p
        return self._variable(expression)

    def _exponential(self, term: sympy.Expr, multiple: sympy.Rational) -> sympy.Expr:
        if isinstance(term, sympy.log) and multiple.is_Integer:
            return self._rational(term.args[0]) ** multiple
        unit = lcm(self._units.get(term, 1), multiple.q)
        return self._variable(sympy.exp(term / unit, evaluate=False)) ** (multiple * unit)

    def _variable(self, function: sympy.Expr) -> sympy.Symbol:
        if function not in self._variables:
            variable = self._variables[function] = sympy.Dummy(f"w{len(self._variables):03}")
            self.meanings[variable] = function
            self._describe(variable, function)
        return self._variables[function]

    def _describe(self, w: sympy.Symbol, function: sympy.Expr) -> None:
        basic: list[Formula] = []
        bounds: list[Formula] = []
        if function.is_number and (value := function.evalf(40)).is_Float and abs(value) > 1e-20:
            middle = sympy.Rational(str(value.evalf(20)))
            margin = abs(middle) / 10**18
            basic += [formulas.compare(w, ">", middle - margin), formulas.compare(w, "<", middle + margin)]
        is_root = function.is_Pow and function.exp.is_Rational
        if is_root or isinstance(function, sympy.exp | sympy.log):
            u = self._arguments[w] = self._rational(function.args[0])
        if isinstance(function, sympy.exp):
            basic.append(formulas.compare(w, ">"))
            bounds.append(_exponential_bounds(w, u))
        elif isinstance(function, sympy.log):
            basic.append(formulas.compare(u, ">"))
            bounds.append(_exponential_bounds(u, w))
        elif isinstance(function, sympy.sin | sympy.cos):
            partner = (sympy.cos if isinstance(function, sympy.sin) else sympy.sin)(function.args[0])
            if (v := self._variables.get(partner)) is not None:
                self._basic.append(Fact({v, w}, formulas.compare(v**2 + w**2, "==", 1)))
            bounds.append(formulas.all_of(formulas.compare(w, ">=", -1), formulas.compare(w, "<=", 1)))
        elif is_root:
            basic += [formulas.compare(w, ">="), formulas.compare(w**function.exp.q, "==", u)]
        elif function.is_nonnegative:
            basic.append(formulas.compare(w, ">" if function.is_positive else ">="))
        self._basic += [Fact({w}, formula) for formula in basic]
        self.bounds += [Fact({w}, formula) for formula in bounds]


def _terms(exponent: sympy.Expr) -> dict[sympy.Expr, sympy.Rational]:
    """An exponent as rational multiples of terms. Division gives a/(a - b) and b/(a - b) one term."""
    above, below = sympy.cancel(exponent).as_numer_denom()
    whole, rest = sympy.S.Zero, above
    if below.is_Add and not below.is_number:
        (whole,), rest = sympy.reduced(above, [below], field=True)
    terms: dict[sympy.Expr, sympy.Rational] = {}
    for part, scale in ((whole, 1), (rest, below)):
        for term in sympy.Add.make_args(sympy.expand(part)):
            multiple, unit = (term / scale).as_coeff_Mul(rational=True)
            terms[unit] = terms.get(unit, sympy.S.Zero) + multiple
    return {unit: multiple for unit, multiple in terms.items() if multiple}


def _exponential_bounds(w: sympy.Expr, u: sympy.Expr) -> Formula:
    """What convexity says of w = exp(u): both exp(u) and exp(-u) lie above their tangents at 0."""
    above_tangents = formulas.all_of(
        formulas.compare(u, "!="), formulas.compare(w, ">", 1 + u), formulas.compare(w * (1 - u), "<", 1)
    )
    return formulas.any_of(
        formulas.all_of(formulas.compare(u, "=="), formulas.compare(w, "==", 1)), above_tangents
    )
