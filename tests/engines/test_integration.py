"""The integrators against exact solutions and published values."""

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.stats import poisson

import dynsys
from dynsys.engines.integration import integrate
from dynsys.engines.integration.scalar import envelope
from symbolic.codegen import Field, jit


def solve(equations, initial, times, parameters=None, log=None, **entries):
    model = dynsys.load(
        {"equations": equations, "initial": initial, "parameters": parameters or {}, **entries}
    )
    field = Field(model.system, log)
    return integrate(field, model.system.parameter_vector(), field.to_working(model.initial_state()), times)


def test_samples_between_steps_are_as_accurate_as_the_steps():
    t = np.linspace(0, 50, 2001)
    path = solve({"x": "y", "y": "-x"}, {"x": 0, "y": 1}, t)
    assert path.steps < 300 and path.stiff_steps == 0
    assert_allclose(path.states, np.c_[np.sin(t), np.cos(t)], atol=2e-9)


def test_robertson_reaction_matches_the_test_set():
    # Mazzia and Magherini, Test Set for Initial Value Problem Solvers, problem ROBER.
    equations = {"a": "-0.04*a + 1e4*b*c", "b": "0.04*a - 1e4*b*c - 3e7*b^2", "c": "3e7*b^2"}
    path = solve(equations, {"a": 1, "b": 0, "c": 0}, [0, 1e11])
    assert path.steps < 2000
    # By then the rate of b is 1e-15 of its terms, and their rounding alone moves a by about 2e-8.
    assert_allclose(path.states[-1], [2.083340149701255e-8, 8.333360770334713e-14, 0.9999999791665050], 1e-7)


def test_stiff_van_der_pol_matches_the_test_set():
    # The same test set, problem VDPOL.
    path = solve({"x": "y", "y": "((1 - x^2)*y - x)/1e-6"}, {"x": 2, "y": 0}, [0, 2])
    assert 0 < path.stiff_steps < path.steps < 5000
    assert_allclose(path.states[-1], [1.706167732170483, -0.8928097010247975], 1e-8)


def test_stiff_solution_is_right_between_the_nodes():
    # Prothero and Robinson's problem, on which an estimate from the ends of the step alone is blind.
    t = np.linspace(0, 100, 1001)
    path = solve({"x": "-1e9*(x - sin(t)) + cos(t)"}, {"x": 0}, t)
    assert_allclose(path.states[:, 0], np.sin(t), atol=5e-9)


def test_stiff_diffusion_in_any_order_of_variables_matches_its_slowest_mode():
    n = 60
    order = np.random.default_rng(0).permutation(n) + 1

    def at(i):
        return f"u{i}" if 1 <= i <= n else "0"

    equations = {at(i): f"1e4*({at(i - 1)} - 2*{at(i)} + {at(i + 1)}) + 26*{at(i)}" for i in order}
    shape = np.sin(np.pi * order / (n + 1))
    path = solve(equations, dict(zip(equations, shape.tolist(), strict=True)), [0, 5])
    assert path.stiff_steps > 0
    assert_allclose(path.states[-1], shape * np.exp(5 * (26 - 4e4 * np.sin(np.pi / (2 * n + 2)) ** 2)), 1e-8)


def test_elimination_agrees_with_lapack_on_a_band_that_needs_pivoting():
    @jit
    def eliminate(matrix, reach, ends, pivots, sizes, vector):
        envelope.factor(matrix, reach, ends, pivots, sizes)
        envelope.solve(matrix, reach, ends, pivots, vector)

    random, n = np.random.default_rng(1), 12
    matrix = np.triu(np.tril(random.normal(size=(n, n)) + 1j * random.normal(size=(n, n)), 1), -3)
    np.fill_diagonal(matrix, 0)
    vector = random.normal(size=n) + 0j
    expected = np.linalg.solve(matrix, vector)
    reach, ends = envelope.reach_of(n, *np.nonzero(matrix)), np.minimum(np.arange(n) + 1, n - 1)
    eliminate(matrix, reach, ends, np.zeros(n, np.int64), np.ones(n), vector)
    assert_allclose(vector, expected, 1e-10)


@settings(max_examples=15)
@given(st.integers(-30, 30), st.integers(-30, 30), st.integers(-12, 12), st.sampled_from([1.0, 1e5]))
def test_results_do_not_depend_on_units(prey, predator, time, fast):
    equations = {"x": "(x - x*z/b)/s", "y": "(x*y/a - y)/s", "z": "k*(y - z)/s"}

    def in_units(a, b, s):
        parameters = {"a": a, "b": b, "s": s, "k": fast}
        path = solve(equations, {"x": 3 * a, "y": b, "z": 0}, np.linspace(0, 5 * s, 6), parameters)
        return path.states / [a, b, b]

    assert_allclose(in_units(10.0**prey, 10.0**predator, 10.0**time), in_units(1, 1, 1), 1e-7)


def test_population_returns_from_far_below_the_smallest_float():
    path = solve({"x": "(t - 300)*x", "y": "2*x + (t - 301)*y"}, {"x": 1, "y": 0}, [0, 300, 600])
    assert_allclose(path.logarithms()[1], [-45000, -45000 + np.log(2)], 1e-11)
    assert_allclose(path.states[2], [1, 2], 1e-7)
    assert path.troughs["x"].log_value == pytest.approx(-45000, rel=0.05)


def test_logarithms_may_start_from_zero_at_the_head_of_a_chain():
    equations = {"x0": "-x0"} | {f"x{i}": f"x{i - 1} - x{i}" for i in range(1, 15)}
    path = solve(equations, {name: int(name == "x0") for name in equations}, [0, 0.01, 7], log=[True] * 15)
    assert path.states[0].tolist() == [0] + [-np.inf] * 14
    assert_allclose(path.states[1:], poisson.logpmf(np.arange(15), [[0.01], [7]]), atol=1e-8)


def test_state_at_zero_with_no_source_stays_there():
    path = solve({"S": "1 - S - 9*S*I", "I": "9*S*I - I"}, {"S": 0, "I": 0}, [0, 1000])
    assert path.states[-1].tolist() == [pytest.approx(1), 0]


def test_source_refills_a_state_that_has_underflowed():
    path = solve({"x": "if(t > 5000, 1, 0) - x"}, {"x": 1}, [0, 5001])
    assert path.states[-1, 0] == pytest.approx(1 - np.exp(-1), rel=1e-9)


def test_state_that_takes_a_logarithm_can_still_turn_negative():
    path = solve({"x": "-x - 1e-30"}, {"x": 1}, [0, 50, 200])
    assert_allclose(path.states[1:, 0], [np.exp(-50) - 1e-30, -1e-30], 1e-8)


def test_logarithm_of_a_negative_state_is_a_failure_not_a_wrong_value():
    path = solve({"x": "-1"}, {"x": 1}, [0, 0.5, 2], log=[True])
    assert path.states[1, 0] == pytest.approx(np.log(0.5)) and np.isnan(path.states[2, 0])
    assert "x is negative" in path.failure


def test_tank_that_drains_in_finite_time_stays_empty():
    assert_allclose(solve({"x": "-sqrt(x)"}, {"x": 1}, [0, 1, 5]).states[:, 0], [1, 0.25, 0], 1e-9)


def test_rounding_noise_at_an_equilibrium_at_zero_does_not_shrink_the_steps():
    path = solve({"x": "tanh(1 - x) - tanh(1)"}, {"x": 1}, [0, 1000])
    assert path.steps < 500 and abs(path.states[-1, 0]) < 1e-14


@pytest.mark.parametrize(
    ("rate", "reason"),
    [
        ("x^2", "blows up: x grows without bound near t = 1."),
        ("exp(x)", "blows up: x grows without bound near t = 0.367879"),
        ("x", "blows up: x grows without bound, passing 1e300 at t = 69"),
        ("log(x - 2)", "rate of x is not a finite number (NaN or infinite) at t = 0, where x = 1"),
        ("sqrt(2 - t)", "rate of x is not a finite number (NaN or infinite) at t = 2"),
        ("-1/x", "rate of x is singular at t = 0.5"),
        ("1/(2 - x)", "rate of x is singular at t = 0.5, where x = 2"),
        ("tan(t)", "rate of x is singular at t = 1.570796"),
    ],
)
def test_solution_that_ends_says_when_and_why(rate, reason):
    path = solve({"x": rate}, {"x": 1}, [0, 1000])
    assert reason in path.failure
    assert path.states[0, 0] == 1 and np.isnan(path.states[1, 0])


def test_map_matches_its_closed_form():
    path = solve({"x": "4*x*(1 - x)"}, {"x": np.sin(1.0) ** 2}, [0, 3, 10], kind="map")
    assert_allclose(path.states[:, 0], np.sin([1, 8, 1024]) ** 2, 1e-10)


def test_map_recovers_from_a_step_to_below_the_smallest_float():
    path = solve({"x": "x*exp(10*(1 - x))"}, {"x": 1001}, [0, 1, 1000], kind="map")
    with mpmath.workdps(40):
        exact = mpmath.mpf(1001)
        for _ in range(1000):
            exact *= mpmath.exp(10 * (1 - exact))
    assert path.states[1:, 0].tolist() == [0, pytest.approx(float(exact), rel=1e-9)]


def test_map_that_leaves_the_positive_numbers_is_followed_there():
    path = solve({"x": "5*x*(1 - x)"}, {"x": 0.5}, [0, 2, 100], kind="map")
    assert path.states[1, 0] == -1.5625
    assert "blows up" in path.failure


def test_oscillation_that_dies_down_to_almost_nothing_grows_back_in_phase():
    path = solve({"x": "(t - 20)*x + 5*y", "y": "(t - 20)*y - 5*x"}, {"x": 0, "y": 1}, [0, 40])
    assert_allclose(path.states[-1], [np.sin(200), np.cos(200)], 1e-7)


@pytest.mark.parametrize(
    ("rate", "limit"),
    [
        ("-x/(1e-4 + x)", 0),
        ("-x/(1e-12 + x)", 0),
        ("-x^4/(1e-20 + x^4)", 0),
        ("-1/(1 + (1e-5/x)^4)", 0),
        ("(2 - x)/(1e-9 + 2 - x)", 2),
    ],
)
def test_saturated_enzyme_stops_when_its_substrate_runs_out(rate, limit):
    states = solve({"x": rate}, {"x": 1}, [0, 100]).states
    assert states[-1, 0] == pytest.approx(limit, abs=1e-6) and states[-1, 0] >= 0


def test_denominator_that_changes_sign_harmlessly_is_passed():
    path = solve(
        {"x": "y", "y": "-x", "z": "(x^2 - 0.25)/(x - 0.5) + y/(1 + x^2)"}, {"x": 0, "y": 1, "z": 0}, [0, 99]
    )
    assert path.states[-1, 2] == pytest.approx(1 - np.cos(99) + 49.5 + np.arctan(np.sin(99)), rel=1e-8)
