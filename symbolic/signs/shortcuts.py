"""Rewritings that make a denial far smaller than the general treatment of its functions would."""

from collections.abc import Callable
from functools import cache, reduce

import sympy

from symbolic import algebra
from symbolic.algebra.sizes import size
from symbolic.signs import formulas
from symbolic.signs.formulas import Comparison, Formula, Step, compare
from symbolic.signs.polynomials import power_signs, product_signs

Follows = Callable[[Formula, Formula], bool]
"""Whether a statement is quickly shown to follow from some conditions."""
Shortcut = tuple[Formula, list[Step]]
"""A formula that has a solution if the denial has one, and the steps that say why."""
_LONGEST_PART = 60


def _rational_part(denial: Formula) -> Formula:
    parts = formulas.conjuncts(denial)
    return formulas.all_of(*(p for p in parts if isinstance(p, Comparison) and p.is_rational))


def _atoms(formula: Formula, kind: type) -> list[sympy.Expr]:
    sides = (side for c in formulas.comparisons(formula) if not c.is_rational for side in (c.left, c.right))
    short = (atom for atom in sympy.Tuple(*sides).atoms(kind) if size(atom) <= _LONGEST_PART)
    return sorted(short, key=lambda atom: (size(atom), str(atom)))


def is_evident(goal: Formula, given: Formula) -> bool:
    """Whether the signs of the terms and factors give it as it is written, with nothing multiplied out."""
    known: dict[sympy.Expr, formulas.Signs] = {}
    for part in formulas.conjuncts(given):
        if isinstance(part, Comparison) and part.right == 0:
            known[part.left] = known.get(part.left, formulas.ANY_SIGN) & part.signs

    @cache
    def signs(e: sympy.Expr) -> formulas.Signs:
        found = formulas.ANY_SIGN
        if e.is_Rational:
            found = frozenset({(e.p > 0) - (e.p < 0)})
        elif e.is_Mul:
            found = product_signs(map(signs, e.args))
        elif e.is_Add:
            found = reduce(_sum_signs, map(signs, e.args))
        elif e.is_Pow and e.exp.is_Integer:
            found = power_signs(signs(e.base) - (formulas.ZERO if e.exp < 0 else set()), abs(int(e.exp)))
        elif isinstance(e, sympy.exp) or (e.is_Pow and signs(e.base) == formulas.POSITIVE):
            found = formulas.POSITIVE
        elif isinstance(e, sympy.Abs) or (e.is_Pow and (e.exp.is_Rational or -1 not in signs(e.base))):
            found = formulas.NONNEGATIVE
        return found & known.get(e, formulas.ANY_SIGN)

    if not isinstance(goal, Comparison) or goal.signs == formulas.ZERO:
        return False
    return _sum_signs(signs(goal.left), product_signs([formulas.NEGATIVE, signs(goal.right)])) <= goal.signs


def _sum_signs(first: formulas.Signs, second: formulas.Signs) -> formulas.Signs:
    pairs = [(a, b) for a in first for b in second]
    return formulas.ANY_SIGN if any(a * b < 0 for a, b in pairs) else frozenset(a or b for a, b in pairs)


def by_tangents(denial: Formula, follows: Follows) -> Shortcut | None:
    """Replace each logarithm in an inequality by the bound, 1 - 1/u or u - 1, that is on the safe side.

    This keeps the argument u whole, as a sum of Volterra terms u - 1 - log u needs.
    """
    known, steps = _rational_part(denial), []

    def relaxed(comparison: Comparison) -> Formula:
        if comparison.is_rational or comparison.signs in (formulas.ZERO, formulas.NONZERO):
            return comparison
        side = max(comparison.signs - formulas.ZERO)
        larger, defined = side * comparison.difference, []
        for logarithm in sorted(larger.atoms(sympy.log) & formulas.rational_leaves(larger), key=str):
            u, marker = logarithm.args[0], sympy.Dummy()
            slope, *rest = algebra.coefficients(larger.xreplace({logarithm: marker}), marker) or [marker]
            if len(rest) != 1 or not compare(slope, ">=").is_rational:
                return comparison
            sign = next((s for s in ("<=", ">=") if follows(compare(slope, s), known)), None)
            if sign is None:
                return comparison
            bound = compare(logarithm, "<=", u - 1) if sign == ">=" else compare(logarithm, ">=", 1 - 1 / u)
            steps.append(Step("It is always true that", formulas.to_sympy(bound)))
            larger = larger.xreplace({logarithm: bound.right})
            defined.append(compare(u, ">"))
        return formulas.all_of(*defined, compare(larger, ">=" if 0 in comparison.signs else ">"))

    if not _atoms(denial, sympy.log):
        return None
    formula = formulas.rewritten(denial, relaxed)
    return (formula, steps) if steps else None


def by_new_parameter(denial: Formula, follows: Follows) -> Shortcut | None:
    """Take a positive root of a quadratic, s = c + sqrt(u), as a variable in place of one in u.

    A carrying capacity with immigration is such a root, and all that is built on it becomes rational.
    """
    known = _rational_part(denial)
    for total in _atoms(denial, sympy.Add):
        terms = (term.as_coeff_Mul() for term in total.args)
        roots = [(k, root) for k, root in terms if root.is_Pow and root.exp == sympy.S.Half]
        if len(roots) != 1:
            continue
        [(multiple, root)] = roots
        u, c = root.base, total / multiple - root
        if not compare(u, "==", c).is_rational or not follows(compare(u, ">", c**2), known):
            continue
        for p in sorted(u.free_symbols - c.free_symbols, key=str):
            slope, *rest = algebra.coefficients(u, p) or [u]
            if len(rest) == 1 and follows(compare(slope, "!="), known):
                return _reparametrised(denial, u, c, p, slope, rest[0])
    return None


def _reparametrised(
    denial: Formula, u: sympy.Expr, c: sympy.Expr, p: sympy.Symbol, slope: sympy.Expr, constant: sympy.Expr
) -> Shortcut:
    taken = {symbol.name for symbol in formulas.symbols_of(denial)}
    s = sympy.Symbol(
        next(name for k in range(len(taken) + 1) if (name := "s" + "'" * k) not in taken), real=True
    )
    value = algebra.factor(((s - c) ** 2 - constant) / slope)
    roots = [r for r in _atoms(denial, sympy.Pow) if r.exp.is_Rational and r.exp.q == 2]
    powers = {
        r: (s - c) ** r.exp.p
        for r in roots
        if compare(r.base, ">").is_rational and algebra.is_zero(r.base - u)
    }

    @cache
    def changed(e: sympy.Expr) -> sympy.Expr:
        if e in powers or e == p:
            return powers.get(e, value)
        if not e.has(p):
            return e
        if e.is_Pow and e.exp.is_Rational and not e.exp.is_Integer:
            # SymPy would spend seconds on the signs of a long radicand's factors.
            return sympy.Pow(changed(e.base), e.exp, evaluate=False)
        return e.func(*map(changed, e.args))

    formula = formulas.mapped(denial, changed)
    steps = [
        Step("Take as a new positive variable", formulas.equation(s, c + sympy.sqrt(u))),
        Step("so that", formulas.equation(p, value), 1),
    ]
    return formulas.all_of(compare(s, ">"), compare(s, ">", 2 * c), formula), steps


def by_squaring(denial: Formula) -> Formula:
    """The denial with both sides squared wherever a product of roots is compared with a number, as R0 is."""

    def squared(c: Comparison) -> Formula:
        factors = sympy.Mul.make_args(c.left)
        has_root = any(f.is_Pow and f.exp.is_Rational and f.exp.q == 2 for f in factors)
        if not (
            has_root and c.right.is_Rational and c.right > 0 and is_evident(compare(c.left, ">="), denial)
        ):
            return c
        return Comparison(sympy.Mul(*(factor**2 for factor in factors)), c.signs, c.right**2)

    return formulas.rewritten(denial, squared)


def without_bars(denial: Formula, follows: Follows) -> Formula:
    """The denial without each absolute value whose argument has a known sign."""
    known = _rational_part(denial)
    values = {
        bars: bars.args[0]
        for bars in _atoms(denial, sympy.Abs)
        if (sign := compare(bars.args[0], ">=")).is_rational and follows(sign, known)
    }
    return formulas.mapped(denial, lambda side: side.xreplace(values)) if values else denial
