from math import exp, log, pi, sqrt

import numpy as np
import pytest

import dynsys
from dynsys.explorer.refinement import pictures
from dynsys.explorer.view import View


@pytest.mark.parametrize("trigger", ["mod(t, 1) > 0.3", "mod(t, 1) < 0.5", "sin(2*pi*t) > 0.9999"])
def test_a_pulsed_logistic_equation_has_the_exponent_of_its_closed_form(model, trigger):
    found = dynsys.attractor(model({"x": "x*(1 - x)"}, {"x": 0.5}, harvest=(trigger, {"x": "0.6*x"})))
    assert (found.kind, found.period) == ("periodic", pytest.approx(1))
    assert found.lyapunov == pytest.approx([-1 - log(0.6)], abs=1e-6)
    assert found.mean["x"] == pytest.approx(1 + log(0.6), abs=1e-7)


def test_a_sweep_steps_over_no_pulse_however_short(model):
    pulsed = model({"x": "heaviside(w - mod(t - 3, 10))/w - x"}, {"x": 1}, {"w": 1})
    sweep = dynsys.sweep(pulsed, {"w": (1e-6, 1, 7, "log")}, progress=False)
    assert sweep.dataset["mean"].sel(quantity="x").values == pytest.approx(0.1, rel=1e-5)


def test_a_reset_oscillator_has_its_period_and_its_other_exponent(model):
    """w decays, and is halved at each spike."""
    spike = ("v > 1", {"v": "0", "w": "w/2 + 1"})
    found = dynsys.attractor(model({"v": "2 - v", "w": "-w"}, {"v": 0, "w": 1}, spike=spike))
    assert found.period == pytest.approx(log(2), rel=1e-8)
    assert found.lyapunov == pytest.approx([0, -2], abs=1e-5)


def test_chaos_by_resets_has_a_zero_exponent(model):
    """Izhikevich's chaotic neuron. In chaos no exponent is set to zero: it comes from the saltation."""
    equations = {"v": "0.04*v^2 + 5*v + 41 - u", "u": "0.2*(2*v - u)"}
    found = dynsys.attractor(
        model(equations, {"v": -60, "u": -100}, spike=("v > 30", {"v": "-56", "u": "u - 16"}))
    )
    assert found.kind == "chaotic" and abs(found.lyapunov[1]) < 5e-4 < 0.05 < found.lyapunov[0]


def test_a_relay_oscillator_matches_its_closed_form(model):
    found = dynsys.attractor(model({"x": "y", "y": "sign(y) - x - 0.2*y"}, {"x": 1, "y": 1}))
    half = pi / sqrt(0.99)
    assert found.period == pytest.approx(2 * half, rel=1e-7)
    assert found.maximum["x"] == pytest.approx((1 + exp(-0.1 * half)) / (1 - exp(-0.1 * half)), rel=1e-6)
    assert found.lyapunov == pytest.approx([0, -0.1], abs=1e-6)


def test_smoothed_terms_converge_to_the_exact_exponent(measles):
    exact = dynsys.attractor(measles()).lyapunov[0]
    smoothed = "1 - epsilon/3 + 2*epsilon/3*tanh((cos(2*pi*t) + sqrt(1/2))/{})"
    errors = [abs(dynsys.attractor(measles(smoothed.format(w))).lyapunov[0] - exact) for w in (0.1, 0.01)]
    assert errors[1] < errors[0] / 30 and errors[1] < 1e-5


def test_sliding_is_named(model):
    with pytest.raises(dynsys.ComputationError, match="slides along a switching surface"):
        dynsys.attractor(model({"x": "0.3 - sign(x)"}, {"x": 1}))


def test_events_that_accumulate_are_named(model):
    with pytest.raises(dynsys.ComputationError, match="Events accumulate"):
        dynsys.attractor(model({"x": "v", "v": "-1"}, {"x": 1, "v": 0}, bounce=("x < 0", {"v": "-v/2"})))


def test_pulses_with_no_common_period_are_refused(model):
    pulsed = model({"x": "sin(t) - x"}, {"x": 1}, kick=("mod(t, 1) > 0.5", {"x": "x + 1"}))
    with pytest.raises(dynsys.InputError, match="shares no period"):
        dynsys.attractor(pulsed)


def test_an_event_with_a_delay_is_refused_by_name():
    event = {"name": "late", "when": "x > 1", "set": {"x": "0"}, "delay": "1"}
    late = dynsys.Model.from_dict({"equations": {"x": "2 - x"}, "initial": {"x": 0}, "events": [event]})
    with pytest.raises(dynsys.InputError, match=r'"late".*it has a delay'):
        dynsys.attractor(late)


def test_a_pulse_may_bring_a_population_that_starts_at_zero(model):
    found = dynsys.attractor(model({"x": "-x"}, {"x": 0}, stock=("mod(t, 1) > 0.5", {"x": "x + 1"})))
    assert (found.mean["x"], found.maximum["x"]) == pytest.approx((1, 1 / (1 - np.exp(-1))))


def test_a_pulse_just_after_the_start_decides_the_basin(model):
    """Without the first pulse the population would pass its threshold in good time."""
    allee = model({"x": "30*x*(x - 0.2)*(1 - x)"}, {"x": 0.35}, cull=("sin(2*pi*t) > 0", {"x": "x/2"}))
    assert dynsys.attractor(allee).maximum["x"] == 0


def test_the_explorer_charts_the_exponents_of_a_pulsed_model(model):
    culled = model(
        {"x": "r*x*(1 - x)"}, {"x": 0.5}, {"r": 2, "h": 0.3}, cull=("mod(t, 1) > 0.5", {"x": "(1 - h)*x"})
    )
    *_, last = pictures(View.checked(culled, {"r": (1, 2), "h": (0.1, 0.5)}, resolution=17))
    sweep = last.sweep()
    assert sweep.lyapunov == pytest.approx(-sweep.axes["r"][:, None] - np.log(1 - sweep.axes["h"]), abs=1e-4)
