from math import exp, log, sqrt

import numpy as np
import pytest
from scipy.optimize import brentq

import dynsys


def places(diagram, kind, name):
    return sorted(point.parameters[name] for point in diagram.points.of_type(kind))


def test_a_square_pulse_has_one_stable_orbit_with_the_mean_of_its_input(model):
    pulsed = model({"x": "amp*heaviside(1 - mod(t, 10)) - x"}, {"x": 0}, {"amp": 1})
    (branch,) = dynsys.diagram(pulsed, {"amp": (0.1, 10)}).branches
    assert branch.stable.all()
    assert branch.values["x"][branch.computed] == pytest.approx(
        branch.parameters["amp"][branch.computed] / 10
    )


@pytest.mark.parametrize(("name", "span", "expected"), [("w", (0.1, 1.9), 2 / 3), ("T", (0.6, 3), 1.5)])
def test_switching_times_move_with_the_parameters(model, name, span, expected):
    """The population invades when its mean growth rate, 1.5 w/T - 0.5, is positive."""
    seasonal = model({"x": "x*(if(mod(t, T) < w, 1, -0.5) - x)"}, {"x": 0.5}, {"w": 0.5, "T": 2})
    assert places(dynsys.diagram(seasonal, {name: span}), "BPC", name) == pytest.approx([expected], rel=1e-9)


@pytest.mark.slow
def test_a_pulsed_map_doubles_where_its_closed_form_does(model):
    """Between pulses x decays by 1/e, so this is Ricker's map with r - 1 in the place of r."""
    pulsed = model({"x": "-x"}, {"x": 1}, {"r": 2}, births=("mod(t, 1) > 0.5", {"x": "x*exp(r - x)"}))
    diagram = dynsys.diagram(pulsed, {"r": (1.5, 3.6)}, depth=1)
    assert places(diagram, "PD", "r") == pytest.approx([3, 3.526467], rel=1e-6)
    assert [point.criticality for point in diagram.points] == ["supercritical"] * 2
    again = dynsys.diagram(pulsed, {"r": (2.5, 3.2)}, start=diagram.points[0])
    assert places(again, "PD", "r") == pytest.approx([3])


@pytest.mark.slow
def test_the_curve_of_elimination_by_pulses_is_its_closed_form(model):
    pulsed = model(
        {"x": "r*x*(1 - x)"}, {"x": 0.5}, {"r": 1, "h": 0.3}, cull=("mod(t, 1) > 0.5", {"x": "(1 - h)*x"})
    )
    (curve,) = dynsys.diagram(pulsed, {"r": (0.2, 2), "h": (0.05, 0.9)}).branches
    r, h = (curve.parameters[name][curve.computed] for name in "rh")
    assert h == pytest.approx(1 - np.exp(-r), abs=1e-7) and np.ptp(r) > 1.79


def test_a_reset_oscillator_has_the_period_of_its_closed_form(model):
    neuron = model({"v": "I - v"}, {"v": 0}, {"I": 2}, spike=("v > 1", {"v": "0"}))
    (cycle,) = [o for o in dynsys.diagram(neuron, {"I": (1.1, 3)}).solutions_at(I=2.5) if o.period]
    assert cycle.stable and cycle.period == pytest.approx(log(2.5 / 1.5), rel=1e-9)


@pytest.mark.slow
def test_multipliers_hold_the_saltation(model):
    relay = model({"x": "y", "y": "a*sign(y) - x - 0.2*y"}, {"x": 1, "y": 1}, {"a": 1})
    (cycle,) = [o for o in dynsys.diagram(relay, {"a": (0.2, 2)}).solutions_at(a=1) if o.period]
    assert max(map(abs, cycle.eigenvalues)) == pytest.approx(exp(-0.2 * np.pi / sqrt(0.99)), rel=1e-7)


def test_equilibria_that_meet_a_quota_are_reported_and_go_on(model):
    fishery = model({"x": "x*(1 - x) - min(e*x, 0.2)"}, {"x": 0.5}, {"e": 0.1})
    diagram = dynsys.diagram(fishery, {"e": (0, 1.5)})
    assert places(diagram, "BC", "e") == pytest.approx([(1 - sqrt(0.2)) / 2, (1 + sqrt(0.2)) / 2], rel=1e-7)
    assert [orbit.stable for orbit in diagram.solutions_at(e=0.9)] == [False, True, False, True]
    assert diagram.complete


@pytest.mark.slow
def test_a_cycle_that_grazes_a_corner_is_reported_and_goes_on(model):
    equations = {"x": "m*x - y - x*(x^2 + y^2) - max(x - 1, 0)/2", "y": "x + m*y - y*(x^2 + y^2)"}
    diagram = dynsys.diagram(model(equations, {"x": 0.5, "y": -0.1}, {"m": 0.5}), {"m": (-0.5, 2)})
    assert places(diagram, "BC", "m") == pytest.approx([1], abs=1e-6)
    assert [orbit.stable for orbit in diagram.solutions_at(m=1.9)] == [False, True]


@pytest.mark.parametrize(
    ("rate", "new", "message"),
    [
        ("1 - x", "max(x - a, 0)", "needs a smooth reset"),
        ("max(a, 1) - x", "x/2", "make a diagram of each side"),
    ],
)
def test_a_corner_that_no_mesh_point_marks_is_refused_by_name(model, rate, new, message):
    pulsed = model({"x": rate}, {"x": 1}, {"a": 1}, kick=("mod(t, 1) > 0.5", {"x": new}))
    with pytest.raises(dynsys.InputError, match=message):
        dynsys.diagram(pulsed, {"a": (0, 2)})


def test_pydstool_refuses_switches(measles):
    with pytest.raises(dynsys.InputError, match="PyDSTool engine needs smooth equations"):
        dynsys.diagram(measles(), {"epsilon": (0, 0.3)}, engine="pydstool")


@pytest.mark.slow
def test_pulse_vaccination_eliminates_where_the_mean_of_S_is_one_over_R0(vaccination):
    def excess(p):
        return 1 - p * (exp(0.04) - 1) / (0.04 * (p - 1 + exp(0.04))) - 100.02 / 1800

    diagram = dynsys.diagram(vaccination, {"p": (0.45, 0.9)}, cycles=False)
    assert places(diagram, "BPC", "p") == pytest.approx([brentq(excess, 0.1, 0.9)], rel=1e-8)


@pytest.mark.slow
def test_school_terms_double_where_shooting_says(measles):
    """The value is from shooting with DOP853 at 1e-12 and exact variational equations."""
    diagram = dynsys.diagram(measles(), {"epsilon": (0, 0.3)})
    assert places(diagram, "PD", "epsilon")[0] == pytest.approx(0.079457626053, rel=1e-8)
    assert {orbit.multiple for orbit in diagram.solutions_at(epsilon=0.25) if orbit.stable} >= {2, 3, 5}


@pytest.mark.slow
def test_a_thermostat_has_the_period_of_its_closed_form(model):
    events = {"stop": ("x > 1", {"on": "0"}), "go": ("x < 0.5", {"on": "1"})}
    heater = model({"x": "k*on - x", "on": "0"}, {"x": 0.6, "on": 1}, {"k": 2}, **events)
    diagram = dynsys.diagram(heater, {"k": (1.2, 3)}, start=dynsys.attractor(heater))
    (cycle,) = diagram.solutions_at(k=3)
    assert cycle.period == pytest.approx(log(2) + log(2.5 / 2), rel=1e-9)
