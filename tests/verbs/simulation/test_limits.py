"""Solutions that meet the edge of what their equations define."""

import math

import pytest
from scipy.integrate import quad

import dynsys


def test_resets_that_shrink_to_nothing_let_the_state_pass_its_threshold():
    # The gaps are 1, 1/2, 1/4, ..., so the resets end at t = 2, with x = 1.
    model = {
        "equations": {"x": "1", "drop": "0"},
        "initial": {"x": 0, "drop": 0.5},
        "events": [{"when": "x >= 1", "set": {"x": "1 - drop", "drop": "drop/2"}}],
    }
    run = dynsys.simulate(model, until=5, samples=2)
    assert run["x"][-1] == pytest.approx(4)
    assert "ever shorter intervals up to t = 2," in run.notes[0]
    # A strict threshold is crossed anew after a reset of nothing, so there is no way on.
    model["events"][0]["when"] = "x > 1"
    with pytest.raises(dynsys.ComputationError, match="infinitely often before about t = 2"):
        dynsys.simulate(model, until=5)


def test_a_ball_that_is_put_back_on_the_floor_does_not_fall_through_it():
    model = {
        "equations": {"h": "v", "v": "-2"},
        "initial": {"h": 1, "v": 0},
        "events": [{"when": "h < 0", "set": {"h": 0, "v": "-v/2"}}],
    }
    with pytest.raises(dynsys.ComputationError, match="infinitely often before about t = 3"):
        dynsys.simulate(model, until=5)


def test_a_concentration_a_rounding_error_below_zero_does_not_stop_a_fractional_power():
    model = {
        "equations": {"c": "heaviside(t) - heaviside(t - 5) - c", "bound": "c^1.73"},
        "initial": {"c": -6e-230, "bound": 0},
    }
    expected, _ = quad(lambda s: (1 - math.exp(-s)) ** 1.73, 0, 2, epsabs=1e-13)
    assert dynsys.simulate(model, until=2, samples=2)["bound"][-1] == pytest.approx(expected, rel=1e-8)


def test_a_state_that_really_turns_negative_under_a_root_still_fails():
    model = {"equations": {"x": "-1", "y": "sqrt(x)"}, "initial": {"x": 1, "y": 0}}
    with pytest.raises(dynsys.ComputationError, match="t = 1"):
        dynsys.simulate(model, until=2)
