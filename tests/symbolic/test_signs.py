"""The sign prover finds the textbook inequalities, and proves nothing that a point contradicts."""

import itertools

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import Abs, Eq, Max, Ne, cos, exp, log, sin, sqrt

from symbolic.signs import prove
from symbolic.signs.formulas import compare

a, b, c, x, y = sympy.symbols("a b c x y", real=True)
POSITIVE = [a > 0, b > 0, c > 0]

TRUE = [
    (a / (a + b) < 1, POSITIVE),
    (a * b - c > 0, [*POSITIVE, a * b / c > 1]),
    (x * (1 - x) <= sympy.Rational(1, 4), []),
    (x**2 - x * y + y**2 >= 0, []),
    (a + b + 1 / (a * b) >= 3, POSITIVE),
    ((a + b) / 2 >= sqrt(a * b), POSITIVE),
    (sqrt(a**2 + b) > a, POSITIVE),
    (x**4 - 3 * x + 3 > 0, []),
    (x * y <= 1, [x >= 0, x <= 1, y >= 0, y <= 1]),
    (a - 1 - log(a) >= 0, POSITIVE),
    (1 - exp(-a * b) > 0, POSITIVE),
    ((exp(-b * c) - exp(-a * c)) / (a - b) > 0, [*POSITIVE, Ne(a, b)]),
    (Eq(sin(x) ** 2 + cos(x) ** 2, 1), []),
    (1 + a * sin(x) > 0, [a >= 0, a < 1]),
    (Abs(x + y) <= Abs(x) + Abs(y), []),
    (Max(a, b) < a + b, POSITIVE),
    (a**x / (1 + a**x) < 1, POSITIVE),
    (Eq(a * exp(-a * log(a / b) / (a - b)), b * exp(-b * log(a / b) / (a - b))), POSITIVE),
    (sympy.Equivalent(sqrt(a * b / c) > 1, a * b > c), POSITIVE),
    (sympy.pi * a > 3 * a, POSITIVE),
]
FALSE = [
    (x * (1 - x) < sympy.Rational(1, 4), []),
    (a + b > 0, [a >= 0, b >= 0]),
    (a - 1 - log(a) > 0, POSITIVE),
    ((a + b) / 2 > sqrt(a * b), POSITIVE),
    (Eq(sqrt(x**2), x), []),
    (1 / x > 0, [x < 1]),
    ((x**2 - 2) ** 2 > 0, []),
    (a + b + 1 / (a * b) > 3, POSITIVE),
    (1 + a * sin(x) > 0, [a >= 0, a <= 1]),
    (sympy.Piecewise((log(x) ** 2 + 1, x > 0), (-1, True)) > 0, []),
    (x**2 > y**2, [x > y]),
    (Eq(exp(x / 2), exp(x)), []),
]


@pytest.mark.parametrize(("statement", "assumptions"), TRUE, ids=str)
def test_textbook_inequality_is_proved(statement, assumptions):
    assert prove(statement, assumptions)


@pytest.mark.parametrize(("statement", "assumptions"), FALSE, ids=str)
def test_statement_that_fails_somewhere_is_not_proved(statement, assumptions):
    assert prove(statement, assumptions) is None


def test_every_sign_that_holds_is_proved_and_no_other():
    expressions = [a - b, b - a, (a - 2 * b) ** 2, (a + b) ** 2 - a**2 - 2 * a * b - b**2, a - 2 * b]
    proved = [
        [sign for sign in ("==", ">", "<", ">=", "<=") if prove(compare(e, sign), [b > 0, a > b], effort=60)]
        for e in expressions
    ]
    assert proved == [[">", ">="], ["<", "<="], [">="], ["==", ">=", "<="], []]


_TERMS = [1, x, y, x, y, x * y, x**2, y**2, x**2 * y, 1 / (x + 3), x / (y - 3), sqrt(x**2 + y**2), Abs(y)]
_sums = st.lists(st.tuples(st.integers(-2, 2), st.sampled_from(_TERMS)), min_size=1, max_size=3).map(
    lambda terms: sympy.Add(*(k * term for k, term in terms))
)
_operators = st.sampled_from([">", ">=", "<", "<=", "==", "!="])
_GRID = [sympy.Rational(k, 2) for k in (-4, -2, -1, 0, 1, 2, 4)]


@settings(max_examples=80)
@given(
    st.lists(_sums, min_size=2, max_size=4), st.sampled_from(list(itertools.product(_GRID, _GRID))), st.data()
)
def test_conditions_that_a_point_meets_are_never_found_contradictory(expressions, point, data):
    met = []
    for expression in expressions:
        sign = int(sympy.sign(expression.subs({x: point[0], y: point[1]})))
        operator = data.draw(_operators.filter(lambda op, sign=sign: sign in compare(x, op).signs))
        met.append(compare(expression, operator))
    assert prove(False, met, effort=60) is None
