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


@pytest.mark.parametrize("until", [70, 75, 100, 200])
def test_a_concentration_that_leaves_zero_under_a_fractional_power_is_not_made_negative(until):
    model = {
        "equations": {
            "fast": "(1 + c^1.05 - fast)/0.0001",
            "bound": "(c^0.5 + fast*c^1.05 - bound)/0.005",
            "total": "c^1.73",
            "c": "(gut - c)/10",
            "gut": "(heaviside(t - 66) - heaviside(t - 1000) - gut)/10",
        },
        "initial": {"fast": 0, "bound": 0, "total": 0, "c": 0, "gut": 0},
    }
    expected, _ = quad(lambda s: (1 - (1 + s / 10) * math.exp(-s / 10)) ** 1.73, 0, until - 66, epsabs=1e-13)
    assert dynsys.simulate(model, until=until, samples=2)["total"][-1] == pytest.approx(expected, rel=1e-7)


def test_a_state_that_really_turns_negative_under_a_root_still_fails():
    model = {"equations": {"x": "-1", "y": "sqrt(x)"}, "initial": {"x": 1, "y": 0}}
    with pytest.raises(dynsys.ComputationError, match="t = 1"):
        dynsys.simulate(model, until=2)
