import contextlib
import math
import re

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from symbolic.errors import InputError
from symbolic.parser import Builder, parse, tree
from symbolic.parser.functions import FUNCTIONS
from symbolic.parser.numbers import evaluate
from symbolic.system import symbol

x, y = symbol("x"), symbol("y")
NAMES = {"x": x, "y": y}


def value(text):
    return evaluate(parse(text, NAMES, "here"), {x: sympy.Float(2), y: sympy.Float(-3)})


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2^3^2", 512),
        ("2**3**2", 512),
        ("-x^2", -4),
        ("x^-1*4", 2),
        ("12/x/3", 2),
        ("12/-x*3", -18),
        ("1 - x - y", 2),
        ("x² − 2×y", 10),
        ("x⁻¹", 0.5),
        ("mod(-1, 3)", 2),
        ("log(8, x)", 3),
        ("heaviside(x - 2)", 1),
        ("(x > 1 + 2)*5 + (y < 0 < x)", 1),
        ("if(not x > 3 and y > 0, 1, 7)", 7),
        ("piecewise(1, x < 0, 2, y < 0, 3)", 2),
        ("heaviside(heaviside(y) - 0.5)", 0),
        ("if(1 > 0, 0, sqrt(-1)) + min(x, y, 0)", -3),
        ("12^0.123456789", 12**0.123456789),
        ("(0.3*x)^0.123456789", 0.6**0.123456789),
        ("(1 + 1e-6)^1e6", math.exp(1e6 * math.log1p(1e-6))),
    ],
)
def test_expressions_have_their_mathematical_value(text, expected):
    assert value(text) == pytest.approx(expected, rel=1e-9)


def test_decimals_are_exact():
    assert parse("0.1 + 0.2", {}, "here") == sympy.Rational(3, 10)


@pytest.mark.parametrize(
    "name", ["I", "E", "S", "N", "O", "beta", "gamma", "lambda", "β", "e", "pi", "and", "not", "exp"]
)
def test_every_name_is_the_users(name):
    assert parse(f"2*{name} + sin({name})", {name: x}, "here") == 2 * x + sympy.sin(x)


def test_micro_sign_and_mu_are_one_name():
    assert parse("\u00b5", {"\u03bc": x}, "here") == x


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("2 x", 'write a product with "*"'),
        ("x(1 - x)", "write x*(...)"),
        ("(x + 1", "never closed"),
        ("x +", "stops short"),
        ("0,5*x", "decimals with a point"),
        ("X", 'Did you mean "x"?'),
        ("e^x", "exp(x)"),
        ("sinn(x)", 'Did you mean "sin"?'),
        ("exp(x, y)", "takes 1 argument"),
        ("x/0", "division by zero"),
        ("x*log(-1)", "not a finite real number"),
        ("x.real", 'unexpected "."'),
        ("9^9^9^9", "too large"),
        ("exp(exp(exp(100)))", "too large"),
        ("exp(1e9*log(2*x))", "too large"),
        ("(x^9999)^9999", "too large"),
        ("factorial(1e9)", "too large"),
        ("1e999999999999", "too large"),
        ("1e-999999999999", "too small"),
        pytest.param("1" * 10_000, "digits", id="digits"),
        pytest.param("(" * 5000 + "x" + ")" * 5000, "nested", id="brackets"),
        pytest.param("-" * 5000 + "x", "nested", id="signs"),
        pytest.param("x" + "^x" * 5000, "nested", id="tower"),
    ],
)
def test_a_faulty_expression_is_refused_with_its_place_and_cause(text, message):
    with pytest.raises(InputError, match=f"^here: .*{re.escape(message)}"):
        parse(text, NAMES, "here")


def test_python_code_is_refused_and_does_not_run(tmp_path):
    target = tmp_path / "made"
    for text in (f'__import__("os").mkdir({str(target)!r})', "__import__(x)", "lambda: 1", "[x for x in y]"):
        with pytest.raises(InputError):
            parse(text, NAMES, "here")
    assert not target.exists()


def test_a_number_is_not_a_condition():
    builder = Builder(NAMES)
    assert builder.condition(tree("x ≥ 1 or y ≠ 0", "here"), "here") == (x >= 1) | sympy.Ne(y, 0)
    with pytest.raises(InputError, match="not a condition"):
        builder.condition(tree("x", "here"), "here")


def test_a_long_sum_is_not_deep():
    assert parse(" + ".join(["x"] * 20_000), NAMES, "here") == 20_000 * x


ATOMS = st.sampled_from(
    ["x", "y", "0", "1", "2", "-1", "0.5", "1e300", "1e-300", "9999", "0.123456789", "pi"]
)
SIGNS = st.sampled_from(["+", "-", "*", "/", "^", "<", ">=", "==", " and ", " or "])
FORMULAS = st.recursive(
    ATOMS,
    lambda inner: (
        st.builds("({}{}{})".format, inner, SIGNS, inner)
        | st.builds(
            "{}({})".format,
            st.sampled_from(sorted(FUNCTIONS)),
            st.lists(inner, min_size=1, max_size=3).map(",".join),
        )
    ),
    max_leaves=8,
)


@settings(max_examples=400)
@given(FORMULAS | st.text("xy01.e+-*/^(),<>=&| ²−β'\"", max_size=20) | st.text(max_size=10))
def test_any_text_gives_an_expression_in_the_names_or_an_input_error(text):
    with contextlib.suppress(InputError):
        assert parse(text, NAMES, "here").free_symbols <= {x, y}
