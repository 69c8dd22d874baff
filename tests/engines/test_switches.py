"""Discontinuities, pulses, sliding and events, against exact solutions."""

from dataclasses import replace

import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose

import dynsys
from symbolic.system import Event, symbol

x, y, v, t = map(symbol, "xyvt")


def simulate(equations, initial, until, samples=2, events=(), **entries):
    system = dynsys.load({"equations": equations, "initial": initial, **entries}).system
    return dynsys.simulate(
        dynsys.Model.from_system(replace(system, events=events)), until=until, samples=samples
    )


@pytest.mark.parametrize(
    ("pulse", "area"),
    [
        ("if(t > 500 and t < 500.001, 1, 0)", 1e-3),
        ("if(abs(t - 321.1) <= 1e-4, 1, 0)", 2e-4),
        ("if((t - 500.3)^2 < 1e-6, 1, 0)", 2e-3),
        ("if((t - 500.3)*(t - 500.301) < 0, 1, 0)", 1e-3),
        ("if(mod(t, 10) < 0.001, 1, 0)", 0.1),
        ("if(t - floor(t) > 0.9999, 1, 0)", 0.1),
        ("if(sin(t) > 0.9999999, 1, 0)", 159 * 2 * np.arccos(0.9999999)),
        ("if(sin(clock) > 0.9999999, 1, 0)", 159 * 2 * np.arccos(0.9999999)),
        ("max(0, 1 - abs(t - 500)/0.001)", 1e-3),
        ("exp(-((t - 432.1)/0.001)^2)", 1e-3 * np.sqrt(np.pi)),
        ("exp(-((clock - 432.1)/0.001)^2)", 1e-3 * np.sqrt(np.pi)),
        ("exp(-((mod(t, 100) - 32.1)/0.001)^2)", 1e-2 * np.sqrt(np.pi)),
        ("exp(-1e6*sin(pi*(t - 77)/250)^2)", np.sqrt(1e-6 / np.pi) * (1 + 0.25e-6) * 1000),
        ("tanh((t - 500)/1e-5) - tanh((t - 500.001)/1e-5)", 2e-3),
        ("1/(1 + exp((500 - t)/1e-5))/(1 + exp((t - 500.001)/1e-5))", 1e-3),
        ("1/cosh((t - 123.4)/0.001)^2", 2e-3),
        ("if(t > 500, (t - 500)/0.001*exp(-(t - 500)/0.001), 0)", 1e-3),
    ],
)
def test_short_pulse_is_not_stepped_over(pulse, area):
    result = simulate({"x": pulse, "clock": "1"}, {"x": 1, "clock": 0}, 1000)
    assert result["x"][-1] - 1 == pytest.approx(area, rel=2e-6)


def test_brief_excursion_of_a_state_over_a_threshold_is_seen():
    result = simulate(
        {"x": "y", "y": "-x", "time_above": "if(x > 0.9999, 1, 0)"}, {"x": 0, "y": 1, "time_above": 0}, 60
    )
    assert result["time_above"][-1] == pytest.approx(10 * 2 * np.arccos(0.9999), rel=1e-5)


def test_piece_that_is_undefined_beyond_its_switch_is_left_in_time():
    result = simulate({"x": "-1", "y": "sqrt(max(x, 0))"}, {"x": 1, "y": 0}, 3)
    assert result["y"][-1] == pytest.approx(2 / 3, rel=1e-8)


def test_threshold_harvest_slides_along_the_threshold_and_leaves_it():
    # The harvest holds x at 1 until the growth rate t exceeds it, at t = 3.
    result = simulate({"x": "t - if(x > 1, 3, 0)", "catch": "if(1 >= x, 0, 3)"}, {"x": 0, "catch": 0}, 5, 6)
    assert_allclose(result["x"], [0, 0.5, 1, 1, 1.5, 3], atol=1e-9)
    assert_allclose(result["catch"], [0, 0, 1, 3.5, 6.5, 9.5], atol=1e-8)


def test_dry_friction_stops_an_oscillator_where_the_spring_is_too_weak():
    # Each half swing loses twice the friction: 7.5, -5.5, 3.5, -1.5, then rest at -0.5.
    result = simulate({"x": "v", "v": "-x - sign(v)"}, {"x": 7.5, "v": 0}, 100)
    assert_allclose([result["x"][-1], result["v"][-1]], [-0.5, 0], atol=1e-8)


def test_solution_slides_along_two_surfaces_at_once():
    equations = {"x": "0.5 - sign(x)", "y": "2.5 - floor(y)", "z": "sign(x) + floor(y)"}
    result = simulate(equations, {"x": 0.5, "y": 2.5, "z": 0}, 10)
    assert_allclose([result[name][-1] for name in "xyz"], [0, 3, 3 + 9 * 3], atol=1e-8)


def test_integrate_and_fire_neuron_fires_at_its_exact_period():
    result = simulate({"v": "2 - v"}, {"v": 0}, 70, events=(Event("spike", v >= 1, {v: sympy.S.Zero}),))
    assert_allclose([event["t"] for event in result.events], np.log(2) * np.arange(1, 101), 1e-9)


def test_bouncing_ball_is_stopped_where_its_bounces_accumulate():
    bounce = (Event("bounce", x < 0, {v: -v / 2}),)
    result = simulate({"x": "v", "v": "-2"}, {"x": 1, "v": 0}, 2.8, events=bounce)
    assert_allclose([event["t"] for event in result.events], [1, 2, 2.5, 2.75], 1e-12)
    with pytest.raises(dynsys.ComputationError, match=r"infinitely often before about t = 3\b"):
        simulate({"x": "v", "v": "-2"}, {"x": 1, "v": 0}, 4, events=bounce)


@pytest.mark.parametrize(("trigger", "first"), [(sympy.Ge, 3), (sympy.Gt, 4), (sympy.Eq, 3)])
def test_sample_at_the_time_of_an_event_follows_it_if_the_trigger_holds_then(trigger, first):
    events = (Event("step", trigger(t, sympy.Rational(3, 10)), {x: x + 1}),)
    assert simulate({"x": "0"}, {"x": 0}, 0.7, 8, events)["x"].tolist() == [0] * first + [1] * (8 - first)


def test_event_at_the_last_time_is_in_the_last_sample():
    assert simulate({"x": "0"}, {"x": 0}, 5, events=(Event("end", t >= 5, {x: t}),))["x"][-1] == 5


def test_equality_trigger_fires_when_a_state_passes_through_it():
    events = (Event("pass", sympy.Eq(x**2, 2), {y: t}),)
    assert simulate({"x": "x", "y": "0"}, {"x": 1, "y": 0}, 1, events=events)["y"][-1] == pytest.approx(
        np.log(2) / 2
    )


@pytest.mark.parametrize("fires", [True, False])
def test_trigger_that_is_true_at_the_start_fires_only_if_it_may(fires):
    events = (Event("start", t >= 0, {x: x + 1}, fires_at_start=fires),)
    assert simulate({"x": "0"}, {"x": 0}, 1, events=events)["x"].tolist() == [fires, fires]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, 4),
        ({"values_from_trigger": False}, 5),
        ({"priority": sympy.Integer(2)}, 2),
        ({"persistent": False}, 2),
    ],
)
def test_simultaneous_events_follow_their_options(options, expected):
    trigger = (t >= 1) & (x < sympy.Rational(3, 2))
    events = (
        Event("double", trigger, {x: 2 * x}, priority=sympy.S.One),
        Event("add", trigger, {x: x + 3}, **options),
    )
    assert simulate({"x": "0"}, {"x": 1}, 2, events=events)["x"][-1] == expected


def test_assignments_are_simultaneous_and_can_set_off_another_event():
    events = (Event("swap", t >= 1, {x: y, y: x}), Event("follow", x > 1, {v: y}))
    result = simulate({"x": "0", "y": "0", "v": "0"}, {"x": 1, "y": 2, "v": 0}, 2, events=events)
    assert [result[name][-1] for name in "xyv"] == [2, 1, 1]


def test_events_that_set_each_other_off_for_ever_are_reported():
    events = (Event("up", x < 0, {x: sympy.S.One}, fires_at_start=True), Event("down", x > 0, {x: -x}))
    with pytest.raises(dynsys.ComputationError, match="set each other off without end"):
        simulate({"x": "0"}, {"x": -1}, 1, events=events)


def test_events_of_a_map_are_tested_after_each_step():
    result = simulate({"x": "x + 1"}, {"x": 0}, 7, 8, (Event("wrap", x >= 3, {x: x - 3}),), kind="map")
    assert result["x"].tolist() == [0, 1, 2, 0, 1, 2, 0, 1]


def test_equality_with_a_sawtooth_does_not_fire_at_its_drop_or_upset_other_triggers():
    tooth = Event("tooth", sympy.Eq(sympy.Mod(t, 10) ** 2, 2), {y: y + 1})
    wave = Event("wave", sympy.sin(t) >= sympy.S.Half, {x: x + 1})
    result = simulate({"x": "0", "y": "0"}, {"x": 0, "y": 0}, 30, events=(tooth, wave))
    assert [result["x"][-1], result["y"][-1]] == [5, 3]


def test_event_fires_when_a_draining_state_lands_on_zero():
    result = simulate({"x": "-sqrt(x)"}, {"x": 1}, 5, events=(Event("refill", x <= 0, {x: sympy.S.One}),))
    assert_allclose([event["t"] for event in result.events], [2, 4], 1e-8)
