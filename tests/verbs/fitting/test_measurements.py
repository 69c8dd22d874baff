"""Least-squares fits, against regression formulas and SciPy's solutions."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.integrate import solve_ivp

import dynsys
from dynsys import ComputationError, InputError

T = np.linspace(0, 10, 12)
NOISE = np.random.default_rng(1).normal(size=(2, len(T)))
DECAY = {
    "parameters": {"k": 1, "m": 1},
    "equations": {"A": "-k*A", "B": "k*A - m*B"},
    "initial": {"A": 1, "B": 0},
}
A, B = np.exp(-0.4 * T), 0.4 * (np.exp(-0.4 * T) - np.exp(-0.15 * T)) / (0.15 - 0.4)


def test_a_straight_line_has_the_t_intervals_of_linear_regression():
    x = 3 - 0.7 * T + 0.3 * NOISE[0]
    model = {"domain": "real", "parameters": {"v": 1}, "equations": {"x": "v"}, "initial": {"x": 1}}
    fit = dynsys.fit(model, {"t": T, "x": x}, parameters={"v": (-np.inf, np.inf), "x": None})
    line, quantile = stats.linregress(T, x), stats.t.ppf(0.975, len(T) - 2)
    for name, value, error in (("v", line.slope, line.stderr), ("x", line.intercept, line.intercept_stderr)):
        expected = {"value": value, "low": value - quantile * error, "high": value + quantile * error}
        assert vars(fit.estimates[name]) == pytest.approx(expected, rel=1e-5)
    residuals = x - line.intercept - line.slope * T
    assert fit.aic == pytest.approx(-2 * stats.norm.logpdf(residuals, scale=residuals.std()).sum() + 6)


@settings(max_examples=4)
@given(st.integers(-9, 9))
def test_the_fit_does_not_depend_on_the_unit_of_one_series(power):
    def estimates(unit):
        model = DECAY | {"parameters": {"k": 1, "m": 1, "unit": unit}, "observables": {"signal": "unit*B"}}
        data = {"time": T, "A": A + 0.01 * NOISE[0], "signal": unit * (B + 0.05 * NOISE[1])}
        return [list(vars(e).values()) for e in dynsys.fit(model, data, parameters="k,m").estimates.values()]

    np.testing.assert_allclose(estimates(10.0**power), estimates(1), rtol=1e-4)


def test_exact_data_give_the_parameters_back():
    fit = dynsys.fit(DECAY, {"time": T, "a": A, "B (mM)": [*B[:3], None, *B[4:]]})
    assert dict(fit.model.parameters) == pytest.approx({"k": 0.4, "m": 0.15}, rel=1e-6)
    assert not fit.warnings


def test_a_parameter_downstream_of_what_is_observed_has_no_effect():
    fit = dynsys.fit(DECAY, {"time": T, "A": A + 0.01 * NOISE[0]})
    assert fit.warnings[0].startswith("m has no effect")
    assert fit.estimates["k"].low < 0.4 < fit.estimates["k"].high < 0.45


def test_an_oscillation_is_fitted_from_a_guess_at_the_wrong_frequency():
    t = np.linspace(0, 40, 81)
    exact = solve_ivp(
        lambda _, z: [z[0] * (1.3 - z[1]), z[1] * (z[0] - 0.8)], (0, 40), [2, 1], t_eval=t, rtol=1e-10
    )
    model = {
        "parameters": {"r": 0.5, "d": 2},
        "equations": {"x": "x*(r - y)", "y": "y*(x - d)"},
        "initial": {"x": 2, "y": 1},
    }
    fit = dynsys.fit(model, {"t": t, "x": exact.y[0] + np.random.default_rng(2).normal(0, 0.05, len(t))})
    assert dict(fit.model.parameters) == pytest.approx({"r": 1.3, "d": 0.8}, rel=0.02)


def test_a_map_is_fitted_at_whole_steps_only():
    model = {"kind": "map", "parameters": {"r": 1.1}, "equations": {"x": "r*x"}, "initial": {"x": 2}}
    steps = np.array([1, 2, 4, 7])
    assert dynsys.fit(model, {"generation": steps, "x": 2 * 1.5**steps}).estimates[
        "r"
    ].value == pytest.approx(1.5)
    with pytest.raises(InputError, match="row 1: a map"):
        dynsys.fit(model, {"t": steps + 0.5, "x": steps})


def test_a_model_that_always_blows_up_is_a_failed_computation():
    model = {"parameters": {"c": 1}, "equations": {"x": "1 + x^2 + c"}, "initial": {"x": 1}}
    with pytest.raises(ComputationError, match="could not be solved"):
        dynsys.fit(model, {"t": [1, 2, 3], "x": [1, 2, 3]})


def test_a_state_named_like_a_survey_count_is_not_guessed_at():
    model = {"parameters": {"k": 1}, "equations": {"N": "-k*N"}, "initial": {"N": 100}}
    with pytest.raises(InputError, match='"N" is ambiguous'):
        dynsys.fit(model, {"t": [1, 2], "N": [60, 40], "cases": [3, 2]})


def test_growth_fitted_by_a_decay_is_said_to_fit_worse_than_a_constant():
    fit = dynsys.fit(DECAY, {"t": T, "A": np.exp(0.3 * T)}, parameters=["k"])
    assert any("worse than a constant" in warning for warning in fit.warnings)


def test_a_heading_that_differs_from_two_states_only_in_case_is_ambiguous():
    model = {"parameters": {"k": 1}, "equations": {"Ab": "-k*Ab", "aB": "k"}, "initial": {"Ab": 1, "aB": 1}}
    with pytest.raises(InputError, match="could be Ab or aB"):
        dynsys.fit(model, {"t": T, "ab": A})
