"""Compiled values and derivatives against SymPy's, evaluated in high precision."""

import pickle

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import dynsys
from symbolic.codegen import Field, compile_kernel
from symbolic.errors import InputError
from symbolic.system import System, symbol

x, y, a, b, t = map(symbol, "xyabt")


def system_of(*equations, kind="ode", **parameters):
    return System((x, y)[: len(equations)], equations, parameters, {}, kind=kind)


def derivatives(field, at, p=()):
    """The value and first three derivatives of a scalar field."""
    kernels = [field.rhs, *map(field.derivative, (1, 2, 3))]
    return [kernel(0.0, [at] + [1.0] * order, p)[0] for order, kernel in enumerate(kernels)]


def exact_derivatives(expression, at):
    """In 150 digits and a hair to one side, where a removable singularity is no trouble."""
    with mpmath.workdps(150):
        point = mpmath.mpf(at) + mpmath.mpf("1e-25")
        return [float(sympy.lambdify(x, expression.diff(x, k), "mpmath")(point)) for k in range(4)]


SMOOTH = (
    "exp log sqrt sin cos tan asin acos atan sinh cosh tanh asinh atanh erf erfc gamma loggamma sec coth acot"
)


@pytest.mark.parametrize("name", SMOOTH.split())
def test_functions_have_their_first_three_derivatives(name):
    expression = getattr(sympy, name)(x / 2 + x**2)
    assert_allclose(derivatives(Field(system_of(expression)), 0.4), exact_derivatives(expression, 0.4), 1e-11)


@pytest.mark.parametrize(
    ("text", "zero"),
    [
        ("x/(exp(x) - 1)", 0),
        ("x/(1 - exp(-x/7))", 0),
        ("0.1*(x + 40)/(1 - exp(-(x + 40)/10))", -40),
        ("0.32*(13 - x)/(exp((13 - x)/4) - 1)", 13),
        ("x*(2 - 5*exp(-x/12))/(1 - exp(-x/12))", 0),
        ("(1 - exp(-3*x))/x", 0),
        ("(1 - exp(-3*x))/(1 - exp(-2*x))", 0),
        ("(exp(-2*x) - exp(-6))/(x - 3)", 3),
        ("x^2*exp(x/9)/(exp(x/9) - 1)^2", 0),
        ("sin(2*x)/x", 0),
        ("x/sinh(x/3)", 0),
        ("(x - 2)/tanh(x - 2)", 2),
        ("log(x)/(x - 1)", 1),
    ],
)
def test_removable_singularities_are_smooth(text, zero):
    system = dynsys.load({"equations": {"x": text}}).system
    for offset in (0, 1e-13, -1e-7, 1e-3, -0.19, 0.21, -0.49, 0.51, 5.2):
        expected = exact_derivatives(system.equations[0], zero + offset)
        assert_allclose(derivatives(Field(system), zero + offset), expected, rtol=1e-10, atol=1e-12)


def test_singularity_that_only_the_values_remove_is_smooth_and_a_true_pole_stays():
    field = Field(system_of((x / 10 + a) / (1 - sympy.exp(-(x + b) / 10)), a=0.0, b=0.0))
    assert_allclose(derivatives(field, -3.0, [0.3, 3.0])[:3], [1, 1 / 20, 1 / 600], 1e-13)
    assert field.rhs(0, [-3 + 1e-6], [0.4, 3.0])[0] == pytest.approx(1e6, rel=1e-5)
    assert field.linearization(("a",))(0, [7.0], [0.3, 3.0])[2] == pytest.approx(1 / (1 - np.exp(-1)))


def test_equal_rates_give_the_limit_of_a_difference_of_exponentials():
    curve = (sympy.exp(-a * t) - sympy.exp(-b * t)) / (b - a)
    kernel = compile_kernel(system_of(x, a=0.0, b=0.0), [curve])
    assert kernel(3.0, [0.0], [0.5, 0.5])[0] == pytest.approx(3 * np.exp(-1.5), rel=1e-14)
    assert kernel(100.0, [0.0], [0.01, 20.01])[0] == pytest.approx(np.exp(-1) / 20, rel=1e-14)


@pytest.mark.parametrize("expression", [1 / (1 + sympy.exp(x)), x / (sympy.exp(x) - 1)])
def test_rates_have_finite_derivatives_where_the_exponential_overflows(expression):
    assert derivatives(Field(system_of(expression)), 5000.0) == [0, 0, 0, 0]


def test_linearization_is_laid_out_as_documented():
    field = Field(system_of(a * x * y + sympy.sin(t), b * y**2, a=2.0, b=3.0))
    assert [part.tolist() for part in field.pattern] == [[0, 0, 1], [0, 1, 1]]
    out = field.linearization(("b", "a"))(0.0, [5.0, 7.0], [2.0, 3.0])
    assert out.tolist() == [70, 147, 14, 10, 42, 0, 35, 49, 0, 1, 0]


def test_kernels_take_batches_with_a_time_for_each_row():
    kernel = compile_kernel(system_of(x), [t * x, sympy.Mod(x, 3), sympy.Piecewise((1, x > 0), (2, True))])
    assert kernel([2.0, 3.0], [[-1.0], [4.0]], []).tolist() == [[-2, 2, 2], [12, 1, 1]]
    with pytest.raises(ValueError, match="expected rows of 1"):
        kernel(0.0, [1.0, 2.0], [])


def test_branch_not_taken_does_not_spoil_a_derivative():
    field = Field(system_of(sympy.Piecewise((sympy.sqrt(x), x > 0), (3 * x, True))))
    assert derivatives(field, -1.0) == [-3, 3, 0, 0]


def test_function_that_cannot_be_compiled_is_named():
    with pytest.raises(InputError, match="zeta"):
        compile_kernel(system_of(x), [sympy.zeta(x)])


def test_field_survives_pickling():
    field = Field(system_of(x * x), [True])
    assert pickle.loads(pickle.dumps(field)).rhs(0, [np.log(3)], [])[0] == pytest.approx(3)


@pytest.mark.parametrize(
    ("equation", "expected"),
    [
        (3 * y - x, 3 * np.e - 1),
        (x * y / (x + y), np.e / (1 + np.e)),
        (sympy.sqrt(x * y), np.exp(0.5)),
        ((a + 2 * y) * (1 + x), 2 * np.e),
        (1 - sympy.exp(-5 * y), 5 * np.e),
        (1 - sympy.exp(-5 * y) - x, 5 * np.e - 1),
        (1 - (1 + 6 * y) ** sympy.Rational(-1, 3), 2 * np.e),
        (sympy.tanh(2 * y), 2 * np.e),
        (sympy.log(1 + 2 * y), 2 * np.e),
        (sympy.Min(4 * x, y), np.e),
        (sympy.Piecewise((y, y > x), (0, True)), np.e),
        (x * sympy.log(y / x), 1),
        (x * sympy.log(1 / x), 35000),
    ],
)
def test_growth_rates_are_right_far_below_the_smallest_float(equation, expected):
    field = Field(system_of(equation, y, a=0.0), [True, True])
    out = field.linearization()(0.0, [-35000.0, -34999.0], [0.0])
    assert out[0] == pytest.approx(expected, rel=1e-10)
    assert np.isfinite(out).all()


def test_map_in_logarithms_gives_the_logarithm_of_the_next_state():
    field = Field(system_of(x * sympy.exp(20 * (1 - x)), x + 2 * y, kind="map"), [True, True])
    assert_allclose(field.rhs(0, [np.log(1000), -5000.0], [])[0], np.log(1000) - 19980)
    assert_allclose(field.rhs(0, [-5000.0, -5000.0], []), [-4980, -5000 + np.log(3)], 1e-15)


def _combine(parts):
    pairs = st.tuples(parts, parts)
    return st.one_of(
        pairs.map(lambda p: p[0] + p[1]),
        pairs.map(lambda p: p[0] * p[1]),
        pairs.map(lambda p: p[0] / p[1]),
        pairs.map(lambda p: p[0] / (1 + sympy.exp(-p[1]))),
        parts.map(lambda e: e**a),
        parts.map(sympy.sqrt),
        parts.map(sympy.tanh),
        parts.map(lambda e: 1 - sympy.exp(-e)),
        parts.map(lambda e: sympy.log(1 + e)),
    )


positive_expressions = st.recursive(st.sampled_from([x, y, a, sympy.Rational(3, 2)]), _combine, max_leaves=6)


@settings(max_examples=40)
@given(positive_expressions, positive_expressions, st.booleans(), st.booleans())
def test_working_coordinates_agree_with_the_chain_rule(gain, loss, log_x, log_y):
    field = Field(system_of(gain - loss, y, a=0.7), [log_x, log_y])
    point = {x: 0.8, y: 1.9, a: 0.7}
    rate = (gain - loss) / x if log_x else gain - loss
    slopes = [rate.diff(v) * (v if logged else 1) for v, logged in ((x, log_x), (y, log_y))]
    start = field.to_working([0.8, 1.9])
    found = [field.rhs(0, start, [0.7])[0]]
    found += [field.derivative(1)(0, [*start, *direction], [0.7])[0] for direction in np.eye(2)]
    assert_allclose(found, [float(e.subs(point)) for e in (rate, *slopes)], rtol=1e-10, atol=1e-12)
