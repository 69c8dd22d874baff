"""Clocks, counters, angles and stimuli in `attractor` and `sweep`, and the search from several starts."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import dynsys


def model(equations, initial, **parameters):
    start = dict(zip(equations, initial, strict=True))
    return dynsys.load({"equations": equations, "initial": start, "parameters": parameters})


SWITCH = model({"x": "x - x^3 + amp*heaviside(t - 5)*heaviside(25 - t)"}, [-1], amp=1)
TREATED = model(
    {"S": "16 - 0.1*S - beta*S*I/(1 + 0.01*I)", "I": "beta*S*I/(1 + 0.01*I) - 0.42*I - 3.5*I/(1 + I)"},
    [100, 10],
    beta=0.012,
)


def test_a_clock_state_is_time():
    """The exponents are those of the monodromy matrix by SciPy."""
    equations = {"x": "x + w*y - (x^2 + y^2)*x - 3*sin(w*s)", "y": "y - w*x - (x^2 + y^2)*y", "s": "1"}
    found = dynsys.attractor(model(equations, [0, 1, 0], w=2 * math.pi))
    assert (found.kind, found.period) == ("periodic", pytest.approx(1))
    assert found.lyapunov == pytest.approx([-1.05392473, -5.11048333], rel=1e-6)
    assert "s is a clock" in found.summary()


def test_a_counter_does_not_make_an_orbit_unbounded():
    counted = model({"made": "x", "x": "a - x"}, [0, 1], a=2)
    found = dynsys.attractor(counted)
    assert (found.kind, found.mean["x"]) == ("equilibrium", pytest.approx(2))
    swept = dynsys.sweep(counted, {"a": (1, 3, 3)}, starts=[{"x": 5, "made": 1}])
    assert swept.dataset["mean"].sel(quantity="x").values == pytest.approx([1, 2, 3])
    assert "Set aside" in swept.summary()


def test_sinks_that_share_a_total_keep_their_final_sizes():
    found = dynsys.attractor(model({"I": "-3*I", "R": "2*I", "D": "I"}, [6, 0, 0]))
    assert (found.mean["R"], found.mean["D"]) == pytest.approx((4, 2), rel=1e-5)


def test_the_attractor_is_the_one_that_the_stimulus_leaves_the_orbit_on():
    """The lower well is lost beyond amp = 2/sqrt(27) = 0.385."""
    assert dynsys.attractor(SWITCH).mean["x"] == pytest.approx(1)
    swept = dynsys.sweep(SWITCH, {"amp": (0.1, 0.7, 4)})
    assert swept.dataset["mean"].sel(quantity="x").values == pytest.approx([-1, -1, 1, 1])


def test_a_sweep_varies_a_state_or_a_definition():
    tables = {"equations": {"x": "z*b - x", "z": "-z"}, "initial": {"x": 0, "z": 1}, "parameters": {"b": 1}}
    given = dynsys.load(tables | {"definitions": {"q": "2*b"}})
    swept = dynsys.sweep(given, {"z": (1, 2, 2), "q": (2, 6, 2)}, through="b")
    assert swept.dataset["mean"].sel(quantity="x").values == pytest.approx(np.array([[1, 3], [2, 6]]))


def test_an_angle_that_goes_round_either_way_has_adlers_period():
    swept = dynsys.sweep(model({"u": "w - sin(u)"}, [0], w=2), {"w": (-3, 3, 5)})
    speeds = np.sqrt([8, 1.25, 0, 1.25, 8]) * [-1, -1, 0, 1, 1]
    assert swept.kind.tolist() == ["periodic"] * 2 + ["equilibrium"] + ["periodic"] * 2
    assert swept.period[[0, 1, 3, 4]] == pytest.approx(2 * np.pi / np.abs(speeds[[0, 1, 3, 4]]), rel=1e-6)
    assert swept.dataset["mean"].sel(quantity="rate(u)").values == pytest.approx(speeds, abs=1e-5)


def test_a_driven_pendulum_can_rest_or_rotate():
    """The exponents add up to the divergence, -0.2."""
    pendulum = model({"u": "v", "v": "0.6 - 0.2*v - sin(u)"}, [0, 3])
    path = solve_ivp(
        lambda _, z: [z[1], 0.6 - 0.2 * z[1] - math.sin(z[0])],
        (0, 150),
        [0, 3],
        "DOP853",
        events=lambda _, z: math.sin(z[0] / 2),
        rtol=1e-11,
        atol=1e-11,
    )
    fates = {each.kind: each for each in dynsys.attractor(pendulum, starts=[{"u": 7, "v": 0}]).coexisting}
    assert fates["equilibrium"].mean["u"] == pytest.approx(math.asin(0.6))
    assert fates["periodic"].period == pytest.approx(np.diff(path.t_events[0])[-1], rel=1e-6)
    assert fates["periodic"].lyapunov == pytest.approx([0, -0.2], abs=1e-5)
    assert np.abs(fates["periodic"].values["u"]).max() <= math.pi


def test_two_locked_phases_are_a_cycle():
    """Their difference obeys d' = 0.6 - sin d, and so decays at the rate 0.8."""
    found = dynsys.attractor(model({"u": "1 + sin(v - u)/2", "v": "1.6 + sin(u - v)/2"}, [0, 0]))
    assert found.period == pytest.approx(2 * math.pi / 1.3)
    assert found.lyapunov == pytest.approx([0, -0.8], abs=1e-5)
    assert found.mean["sin(v - u)"] == pytest.approx(0.6)


def test_two_phases_that_drift_apart_are_a_torus():
    """Their difference obeys d' = 1.3 - 0.5 sin d, and so turns at the rate 1.2."""
    found = dynsys.attractor(model({"u": "pi + sin(v - u)/4", "v": "pi + 1.3 + sin(u - v)/4"}, [0, 0]))
    assert found.kind == "quasiperiodic"
    assert found.mean["rate(v)"] - found.mean["rate(u)"] == pytest.approx(1.2, rel=1e-3)


def test_the_circle_map_locks_at_one_half():
    tables = {"kind": "map", "equations": {"u": "u + 0.5 - 0.9*sin(2*pi*u)/(2*pi)"}, "initial": {"u": 0.1}}
    found = dynsys.attractor(dynsys.load(tables))
    assert (found.period, found.mean["rate(u)"]) == (2, pytest.approx(0.5))
    assert found.lyapunov[0] == pytest.approx(math.log(0.1 * 1.9) / 2)


def test_starts_on_the_way_to_saddles_leave_eight_wells_as_eight_attractors():
    wells = model({name: f"{name} - {name}^3" for name in "xyz"}, [-1, -1, -1])
    found = dynsys.attractor(wells, box=dict.fromkeys("xyz", (-2, 2, 3)))
    corners = {tuple(round(each.mean[name], 6) for name in "xyz") for each in found.coexisting}
    assert len(found.coexisting) == len(corners) == 8
    assert np.all(np.abs(list(corners)) == 1)
    assert "continuum" not in found.summary()


def test_the_models_own_start_is_among_several():
    found = dynsys.attractor(TREATED, starts=6)
    assert sorted(each.mean["I"] > 1 for each in found.coexisting) == [False, True]
    swept = dynsys.sweep(TREATED, {"beta": (0.012, 0.0121, 2)}, starts=[{"S": 1, "I": 0.01}])
    assert swept.dataset["attractors"].values.tolist() == [2, 2]


def test_the_largest_basin_is_listed_however_many_small_ones_come_first():
    """The wells are at the whole numbers up to 20; beyond 20.5 all is one basin."""
    wells = model({"x": "-sin(2*pi*min(x, 20.75))*(1 - max(x - 20.75, 0)/5)"}, [0.1])
    found = dynsys.attractor(wells, box={"x": (0.2, 40.2, 41)})
    assert (found.mean["x"], found.basin_fraction) == pytest.approx((25.75, 20 / 41))
    assert "22 attractors in all" in found.summary()


def test_a_top_predator_that_dies_out_very_slowly_leaves_an_equilibrium():
    """Without z, the equation for y gives x = d/(5 - 3 d)."""
    chain = {
        "x": "x*(1 - x) - 5*x*y/(1 + 3*x)",
        "y": "5*x*y/(1 + 3*x) - d*y - 0.1*y*z/(1 + 2*y)",
        "z": "0.1*y*z/(1 + 2*y) - 0.01744*z",
    }
    found = dynsys.attractor(model(chain, [0.34, 0.2666, 1e-7], d=0.8439))
    assert found.kind == "equilibrium"
    assert (found.mean["x"], found.mean["z"]) == pytest.approx((0.8439 / (5 - 3 * 0.8439), 0))
