"""Powers whose exponent is not a whole number, and what they and logarithms need in order to be real."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator

import sympy

from symbolic import algebra
from symbolic.analysis.groundwork.numbers import Values, specialized


def is_root(expression: sympy.Basic) -> bool:
    """Whether it is a power that is real only where its base is not negative, for a generic exponent."""
    return bool(expression.is_Pow and not expression.exp.is_Integer)


def as_root(expression: sympy.Expr) -> tuple[sympy.Expr, int]:
    """u and k, if it is the k-th root of u. Any other expression is its own first root."""
    if is_root(expression) and expression.exp.is_Rational and expression.exp.p == 1:
        return expression.base, int(expression.exp.q)
    return expression, 1


def written_out(formula: sympy.Expr, values: Values) -> sympy.Expr:
    """With formulas put in, and an outer root or maximum left whole: SymPy would turn √(a²b) into |a|·√b."""
    if isinstance(formula, sympy.Max) or as_root(formula)[1] > 1:
        parts = tuple(written_out(part, values) for part in formula.args)
        return formula.func(*parts, evaluate=all(part.is_number for part in parts))
    return formula.xreplace(values)


def powers_of_zero(expression: sympy.Basic) -> list[sympy.Expr]:
    """Each 0ⁿ, which is 0 only for n > 0."""
    return list(sympy.ordered(power for power in expression.atoms(sympy.Pow) if power.base == 0))


def domain_of(expressions: Iterable[sympy.Expr]) -> list[sympy.Expr]:
    """What must not be negative for the expressions to be real. Branches of a switch are left out."""

    def needs(part: sympy.Basic) -> Iterator[sympy.Expr]:
        if isinstance(part, sympy.Piecewise):
            return
        for argument in part.args:
            yield from needs(argument)
        if is_root(part) or isinstance(part, sympy.log):
            yield part.args[0]
        elif isinstance(part, sympy.asin | sympy.acos | sympy.atanh):
            yield from (1 - part.args[0], 1 + part.args[0])

    return list(dict.fromkeys(need for expression in expressions for need in needs(expression)))


def merged_powers(expression: sympy.Basic) -> sympy.Basic:
    """With (u^a)^b as u^(ab), and u^a·u^b as u^(a + b), which they are wherever u^a is real."""

    def merged(product: sympy.Expr) -> sympy.Expr:
        exponents: dict[sympy.Expr, list[sympy.Expr]] = defaultdict(list)
        for part in sympy.Mul.make_args(product):
            base, exponent = part.args if part.is_Pow else (part, sympy.S.One)
            if is_root(base):
                base, exponent = base.base, algebra.factor(base.exp * exponent)
            exponents[base].append(exponent)
        return sympy.Mul(*(b ** (algebra.factor(sum(e)) if e[1:] else e[0]) for b, e in exponents.items()))

    def has_root(part: sympy.Basic) -> bool:
        return any(map(is_root, part.args if part.is_Mul else part.args[:1] if part.is_Pow else ()))

    is_needed = any(p.exp.free_symbols or is_root(p.base) for p in expression.atoms(sympy.Pow))
    return expression.replace(has_root, merged) if is_needed else expression


def with_same_sign(factor: sympy.Expr, sign_of: Callable[[sympy.Expr], int | None]) -> sympy.Expr:
    """A plainer expression that has the factor's sign where that is real: u - 1 for ln u, or for u^q - 1."""
    if isinstance(factor, sympy.log):
        return factor.args[0] - 1
    if isinstance(factor, sympy.tanh | sympy.atanh):
        return factor.args[0]
    for side in (1, -1) if factor.is_Add and len(factor.args) == 2 else ():
        if is_root(power := side * factor + 1) and (sign := sign_of(power.exp)):
            return side * sign * (power.base - 1)
    return factor


def whole_exponents(
    equations: Iterable[sympy.Expr], values: Values, nonnegative: Collection[sympy.Symbol]
) -> dict[sympy.Symbol, sympy.Expr]:
    """The parameters, with their values, that give a whole exponent to a base which may be negative.

    Such a power is real at those values and at none nearby, so no formula for a generic exponent covers it.
    """
    positive = [*nonnegative, *(name for name, value in values.items() if value >= 0)]
    signed = {name: sympy.Dummy(positive=True) for name in positive}
    powers = (power for equation in equations for power in equation.atoms(sympy.Pow) if is_root(power))
    return {
        name: values[name]
        for power in sympy.ordered(set(powers))
        if power.exp.free_symbols <= values.keys()
        and specialized(power.exp, values).is_Integer
        and not power.base.xreplace(signed).is_nonnegative
        for name in sympy.ordered(power.exp.free_symbols)
    }
