"""SymPy constructors that finish quickly whatever they are given.

Left to itself SymPy computes 9^9^9 exactly, factors the base of 12^0.123456789 into a number with a hundred
million digits, and tries to prove things about every comparison. These constructors keep numbers exact
while that is cheap, round them to double precision when it is not, and leave switches as they were written.
"""

import math
from typing import Any

import sympy
from sympy.logic.boolalg import Boolean

from symbolic.parser.numbers import TOO_LARGE, bits, exact
from symbolic.parser.syntax import ExpressionError

MAX_EXPONENT = 10_000
EXACT_BITS = 8192
_MOST_CASES = 64

_RELATIONS = {"<": sympy.Lt, "<=": sympy.Le, ">": sympy.Gt, ">=": sympy.Ge, "==": sympy.Eq, "!=": sympy.Ne}


def is_condition(value: sympy.Basic) -> bool:
    """A SymPy symbol counts as a Boolean too, but here it is always a number."""
    return isinstance(value, Boolean) and not isinstance(value, sympy.Expr)


def as_number(value: sympy.Basic) -> sympy.Expr:
    """A condition used as a number is 1 where it holds and 0 elsewhere."""
    return choose(value, sympy.S.One, sympy.S.Zero) if is_condition(value) else value


def as_condition(value: sympy.Basic) -> Boolean:
    """A number used as a condition holds where it is not 0."""
    return value if is_condition(value) else compare("!=", value, sympy.S.Zero)


def power(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    if not exponent.is_Rational or exponent == -1:
        return sympy.Pow(base, exponent)
    if not base.is_number and abs(exponent) > MAX_EXPONENT:
        raise ExpressionError(f"an exponent is too large: the limit is {MAX_EXPONENT:,}. Check the powers.")
    constant, rest = _constant_factor(base)
    size = sum(bits(atom) for atom in constant.atoms(sympy.Rational)) or 1
    if constant in (0, 1, -1) or size * max(abs(exponent.p), exponent.q) <= EXACT_BITS:
        return sympy.Pow(base, exponent)
    try:
        magnitude = exact(math.pow(abs(float(constant)), float(exponent)))
    except (OverflowError, ValueError):
        raise ExpressionError(TOO_LARGE) from None
    return magnitude * sympy.Pow(sympy.sign(constant) * rest, exponent)


def _constant_factor(expression: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    factors = sympy.Mul.make_args(expression)
    constants = [factor for factor in factors if factor.is_number and factor.is_finite]
    return sympy.Mul(*constants), sympy.Mul(*(factor for factor in factors if factor not in constants))


def exponential(argument: sympy.Expr) -> sympy.Expr:
    """SymPy turns exp(c log b) into b^c, so those terms go through `power`."""
    powers, rest = [], []
    for term in sympy.Add.make_args(argument):
        coefficient, factor = term.as_coeff_Mul()
        if isinstance(factor, sympy.log):
            powers.append(power(factor.args[0], coefficient))
        else:
            rest.append(term)
    return sympy.Mul(*powers, sympy.exp(sympy.Add(*rest)))


def compare(sign: str, left: sympy.Expr, right: sympy.Expr) -> Boolean:
    """A comparison with no Piecewise inside it, since SymPy cannot hold one in a condition."""
    switches = left.atoms(sympy.Piecewise) | right.atoms(sympy.Piecewise)
    if math.prod(len(switch.args) for switch in switches) > _MOST_CASES:
        left, right = _without_cases(left), _without_cases(right)
    elif switches:
        switch = max(sympy.ordered(switches), key=lambda candidate: candidate.count(sympy.Piecewise))
        cases = []
        earlier: list[Boolean] = []
        for value, condition in switch.args:
            within = compare(sign, left.xreplace({switch: value}), right.xreplace({switch: value}))
            cases.append(sympy.And(*earlier, condition, within))
            earlier.append(sympy.Not(condition))
        return sympy.Or(*cases)
    if left.has(sympy.nan, sympy.zoo, sympy.I) or right.has(sympy.nan, sympy.zoo, sympy.I):
        return sympy.true if sign == "!=" else sympy.false
    decidable = left == right or (left.is_number and right.is_number)
    return _RELATIONS[sign](left, right, evaluate=decidable)


def _without_cases(expression: sympy.Expr) -> sympy.Expr:
    """Each Piecewise as a sum of values times indicators, whose size does not double with each switch."""
    sums = {}
    for switch in expression.atoms(sympy.Piecewise):
        total = sympy.S.Zero
        for value, condition in reversed(switch.args):
            holds = _indicator(condition)
            total = holds * _without_cases(value) + (1 - holds) * total
        sums[switch] = total
    return expression.xreplace(sums)


def _indicator(condition: Boolean) -> sympy.Expr:
    if isinstance(condition, sympy.And):
        return sympy.Mul(*map(_indicator, condition.args))
    if isinstance(condition, sympy.Or):
        return 1 - sympy.Mul(*(1 - _indicator(part) for part in condition.args))
    if isinstance(condition, sympy.Not):
        return 1 - _indicator(condition.args[0])
    if not condition.is_Relational:
        return sympy.Integer(bool(condition))
    side = unevaluated(sympy.sign, condition.lhs - condition.rhs)
    above, below = (unevaluated(sympy.Max, direction * side, sympy.S.Zero) for direction in (1, -1))
    strict = {">": above, "<": below, "!=": above + below}
    return strict[condition.rel_op] if condition.rel_op in strict else 1 - strict[condition.negated.rel_op]


def choose(*parts: sympy.Basic) -> sympy.Expr:
    """`choose(c1, v1, c2, v2, ..., otherwise)`: the first value whose condition holds."""
    cases = []
    for condition, value in zip((*parts[:-1:2], sympy.true), (*parts[1::2], parts[-1]), strict=True):
        condition = as_condition(condition)
        if condition is not sympy.false:
            cases.append((as_number(value), condition))
        if condition is sympy.true:
            break
    if isinstance(cases[-1][0], sympy.Piecewise):
        cases[-1:] = [case.args for case in cases[-1][0].args]
    if all(value == cases[0][0] for value, _ in cases):
        return cases[0][0]
    return sympy.Piecewise(*cases, evaluate=False)


def unevaluated(function: Any, *arguments: sympy.Expr) -> sympy.Expr:
    """A function that is worked out for numbers and otherwise left as written."""
    return function(*arguments, evaluate=all(argument.is_number for argument in arguments))
