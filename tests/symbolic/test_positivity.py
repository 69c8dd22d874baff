"""Which states may be worked in logarithms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dynsys
from symbolic.codegen import Field
from symbolic.system import symbol
from symbolic.transformations.intervals import Bounds, Interval
from symbolic.transformations.positivity import log_mask, nonnegative_states


def system_of(equations, parameters=None, **entries):
    return dynsys.load({"equations": equations, "parameters": parameters or {}, **entries}).system


SEIR = {"S": "1 - b*(1 + e*cos(t))*S*I - S", "E": "b*(1 + e*cos(t))*S*I - 3*E", "I": "2*E - 2*I"}


def test_snail_states_are_positive_and_those_with_no_source_stay_zero():
    system = dynsys.load("snail").system
    assert log_mask(system, [1, 1, 0, 0]) == (True,) * 4
    assert log_mask(system, [0, 1, 0, 0]) == (False, True, False, False)


def test_lorenz_states_are_not_positive():
    assert nonnegative_states(dynsys.load("lorenz").system) == (False,) * 3


def test_forcing_stronger_than_its_mean_breaks_positivity_downstream():
    system = system_of(SEIR, {"b": 5, "e": 1})
    assert nonnegative_states(system) == (True, True, True)
    assert nonnegative_states(system.with_parameters({"e": 1.01})) == (True, False, False)
    assert nonnegative_states(system, {"e": (0, 1.5)}) == (True, False, False)


def test_constant_harvest_breaks_positivity_whatever_the_declared_domain():
    system = system_of({"x": "x*(1 - x) - h"}, {"h": 0}, domain="nonnegative")
    assert nonnegative_states(system) == (True,)
    assert nonnegative_states(system, {"h": (0, 0.1)}) == (False,)


def test_negative_start_takes_what_it_feeds_with_it():
    assert log_mask(system_of({"x": "-x", "y": "x - y", "z": "x*z"}), [-1, 1, 1]) == (False, False, True)


def test_real_domain_has_no_logarithms():
    assert log_mask(system_of({"x": "-x"}, domain="real"), [1]) == (False,)


@pytest.mark.parametrize(
    "rate", ["-sqrt(x)", "-sign(x)", "-if(x > 0, 1, 0)", "-x/(K + x)", "-x^K", "-x*y/(K + x)"]
)
def test_state_that_reaches_zero_in_finite_time_has_no_logarithm(rate):
    assert not log_mask(system_of({"x": rate, "y": "0"}, {"K": 0}), [1, 1])[0]


@pytest.mark.parametrize(
    ("step", "logged"),
    [
        ("4*x*(1 - x)", False),
        ("max(0, x - 1)", False),
        ("x + 1 - mod(x, 2)", False),
        ("x*exp(3*(1 - x))", True),
        ("2*x/(1 + x^2)", True),
        ("3*(1 - exp(-2*x))", True),
    ],
)
def test_map_has_a_logarithm_only_if_it_stays_above_zero(step, logged):
    assert log_mask(system_of({"x": step}, kind="map"), [0.5]) == (logged,)


FORMS = [
    "{}+{}",
    "{}-{}",
    "{}*{}",
    "{}/{}",
    "{}^2*{}",
    "abs({})^{}",
    "min({},{})",
    "if({}>0,{},1)",
    "sin({})-exp({})",
]
formulas = st.recursive(
    st.sampled_from(["x", "y", "2"]),
    lambda parts: st.builds(
        lambda form, a, b: form.format(f"({a})", f"({b})"), st.sampled_from(FORMS), parts, parts
    ),
    max_leaves=5,
)
ranges = st.lists(st.integers(-4, 4), min_size=2, max_size=2).map(sorted)


@settings(max_examples=80)
@given(formulas, ranges, ranges)
def test_bounds_enclose_every_value(formula, x_range, y_range):
    try:
        system = system_of({"x": formula, "y": "0"})
    except dynsys.InputError:
        return
    box = {symbol("x"): Interval(*map(float, x_range)), symbol("y"): Interval(*map(float, y_range))}
    low, high = Bounds(box.__getitem__).of(system.equations[0])
    grid = np.stack(np.meshgrid(np.linspace(*x_range, 9), np.linspace(*y_range, 9)), axis=-1)
    values = Field(system).rhs(0.0, grid, [])[..., 0]
    values = values[np.isfinite(values)]
    assert ((low - 1e-9 * (1 + abs(values)) <= values) & (values <= high + 1e-9 * (1 + abs(values)))).all()


def test_declared_domain_is_trusted_only_for_a_state_with_an_inflow():
    assert log_mask(dynsys.load("snail-mortality").system, [1] * 5) == (False, True, True, True, True)
    system = system_of({"x": "h - x - y", "y": "x - y"}, {"h": 1}, domain="nonnegative")
    assert nonnegative_states(system) == (False, True)
    assert nonnegative_states(system, {"h": (-1, 1)}) == (False, False)
