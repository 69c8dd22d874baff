"""`simulate` as users call it, from Python and from the command line."""

import csv
import json
import sys

import numpy as np
import pytest
import sympy
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy.interpolate import CubicSpline

import dynsys
from dynsys.cli import main
from dynsys.files import text
from dynsys.output import storage

DECAY = {
    "equations": {"x": "-k*x"},
    "parameters": {"k": 1},
    "initial": {"x": 1},
    "observables": {"flux": "k*x"},
}
PLANAR = {"equations": {"x": "y - x^2", "y": "1/(x - 1) - y"}, "initial": {"x": 0.5, "y": -0.2}}


@pytest.fixture
def command(monkeypatch, capsys):
    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["dynsys", "simulate", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.fixture(autouse=True)
def no_figures_left():
    yield
    pyplot.close("all")


def test_samples_are_even_and_hold_states_and_observables():
    result = dynsys.simulate(dynsys.load(DECAY).with_values(k=2), until=1, samples=11)
    assert result.t.tolist() == [k / 10 for k in range(11)]
    assert_allclose([result["x"], result["flux"]], [np.exp(-2 * result.t), 2 * np.exp(-2 * result.t)], 1e-9)


def test_snail_cycle_has_its_period_and_its_trough_is_noted():
    # 3413.765 days at point c of Ciddio et al. (2015), by AUTO-07p.
    result = dynsys.simulate(
        dynsys.load("snail").with_values(beta=6e-5, chi=8e-6), until=50_000, samples=50_001
    )
    crossings = CubicSpline(result.t, result["P"] - 1e5).roots(extrapolate=False)
    assert crossings[-1] - crossings[-3] == pytest.approx(3413.765, abs=2e-3)
    assert "S falls to about 1e-237" in result.notes[0]


def test_drug_that_is_refilled_from_outside_gets_no_note_on_its_trough():
    model = {"equations": {"c": "exp(-(t - 100)^2) - c"}, "initial": {"c": 1}}
    assert dynsys.simulate(model, until=200).notes == ()


def test_negative_population_and_undefined_observable_are_noted():
    model = {
        "equations": {"x": "-1"},
        "initial": {"x": 1},
        "domain": "nonnegative",
        "observables": {"r": "sqrt(x)"},
    }
    negative, undefined = dynsys.simulate(model, until=3, samples=4).notes
    assert negative.startswith("x is negative at t = 2") and undefined.startswith(
        "r is NaN or infinite at t = 2"
    )


def test_model_with_no_states_gives_its_observables():
    system = dynsys.load(DECAY).system
    empty = type(system)((), (), {}, {}, observables={"wave": sympy.sin(system.time)})
    assert_allclose(
        dynsys.simulate(dynsys.Model.from_system(empty), until=2, samples=3)["wave"], np.sin([0, 1, 2])
    )


@pytest.mark.parametrize(
    "dose", [{"x": "x + k"}, {"x": sympy.Symbol("x") + 1}, lambda t, state: {"x": state["x"] + 1}]
)
def test_repeated_doses_add_up_and_samples_show_the_state_after_them(dose):
    result = dynsys.simulate(DECAY, until=0.6, samples=7, jumps=[(0.1 * np.arange(9), dose)])
    assert_allclose(result["x"], np.exp(-result.t) + np.cumsum(np.exp(-result.t)), 1e-9)
    assert result.events[1]["before"]["x"] == pytest.approx(2 * np.exp(-0.1))


def test_jump_can_change_a_parameter():
    result = dynsys.simulate(DECAY, until=2, samples=3, jumps={1: {"k": 3}})
    assert_allclose(result["flux"], [1, 3 * np.exp(-1), 3 * np.exp(-4)], 1e-9)


def test_jumps_scale_a_population_below_the_smallest_float_and_can_wipe_it_out():
    jumps = [(2000, {"x": "x/2", "k": -1}), (4001, {"x": 0})]
    result = dynsys.simulate(DECAY, until=6000, samples=4, jumps=jumps)
    assert result.log_values["x"][1] == pytest.approx(-2000 - np.log(2), abs=1e-8)
    assert result["x"][2:].tolist() == [pytest.approx(0.5, rel=1e-8), 0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"until": None}, "say how long"),
        ({"until": -1}, "not after the start"),
        ({"until": float("nan")}, "not a finite number"),
        ({"until": "5"}, "not a finite number"),
        ({"samples": 1}, "2 or more"),
        ({"samples": 10**12}, "exceed the limit"),
        ({"rtol": 0}, "out of range"),
        ({"jumps": [(1, {"z": 0})]}, "not a state or a parameter"),
        ({"jumps": [(1, {"x": "kk*x"})]}, 'Did you mean "k"'),
        ({"jumps": [(-1, {"x": 0})]}, "before the start"),
        ({"jumps": [1, 2]}, "list of pairs"),
        ({"jumps": [(1, lambda t, state: None)]}, "must return numbers"),
    ],
)
def test_bad_request_is_refused_with_its_cause(options, message):
    with pytest.raises(dynsys.InputError, match=message):
        dynsys.simulate(DECAY, **{"until": 2} | options)


def test_map_is_sampled_on_whole_steps_only():
    assert dynsys.simulate("logistic-map", until=6).t.tolist() == list(range(7))
    with pytest.raises(dynsys.InputError, match="Give 7"):
        dynsys.simulate("logistic-map", until=6, samples=5)


def test_step_limit_is_a_failure_that_keeps_what_came_before():
    with pytest.raises(dynsys.ComputationError, match="after 100 steps") as error:
        dynsys.simulate("lorenz", until=100, max_steps=100)
    assert np.isfinite(error.value.partial["x"][1]) and np.isnan(error.value.partial["x"][-1])


def test_nullclines_are_where_the_rates_vanish_and_not_at_a_pole():
    result = dynsys.simulate(PLANAR, until=1, jumps={0.5: {"x": 2, "y": 2}})
    for across, up, order in (("x", "y", 1), ("y", "x", -1)):
        lines = {line.get_label(): line.get_xydata().T[::order] for line in result.plot(up, x=across).lines}
        x, y = lines["$x$ nullcline"]
        assert np.nanmax(abs(y - x**2)) < 1e-3
        x, y = lines["$y$ nullcline"]
        assert np.nanmax(abs(y * (x - 1) - 1)) < 1e-2


def test_forced_model_has_no_nullclines():
    result = dynsys.simulate(
        {"equations": {"x": "y", "y": "sin(t) - x"}, "initial": {"x": 1, "y": 0}}, until=1
    )
    assert [line.get_label() for line in result.plot(x="x").lines] == ["trajectory", "start"]


def test_command_saves_what_it_prints_and_the_result_loads(command, tmp_path):
    arguments = ["rosenzweig-macarthur", "--until", 30, "--samples", 4, "--jump", "N = 1; P = 2 @ 10:20:10"]
    status, out, _ = command(*arguments, "--json", "--out", tmp_path)
    printed, loaded = json.loads(out), dynsys.Simulation.load(tmp_path)
    assert status == 0 and printed["t"] == [0, 10, 20, 30] and printed["values"]["P"][1:3] == [2, 2]
    assert loaded.to_dict() == printed
    with (tmp_path / "simulation.csv").open() as file:
        assert [float(row["N"]) for row in csv.DictReader(file)] == printed["values"]["N"]
    assert {path.stem for path in tmp_path.glob("*.png")} == {"time-series", "phase-portrait"}


def test_stored_result_may_be_larger_than_an_input_file(tmp_path, monkeypatch):
    path = storage.write_json(tmp_path / "simulation.json", dynsys.simulate(DECAY, until=1).to_dict())
    monkeypatch.setattr(text, "MAX_BYTES", 1000)
    assert dynsys.Simulation.load(path)["x"][-1] == pytest.approx(np.exp(-1))
    with pytest.raises(dynsys.InputError, match="over the limit"):
        dynsys.load(path)


def test_command_reports_a_blow_up_with_status_1(command, tmp_path):
    (tmp_path / "m.toml").write_text('[equations]\nx = "x^2"\n[initial]\nx = 1\n')
    status, out, err = command(tmp_path / "m.toml", "--until", 1.5, "--samples", 3, "--json")
    assert status == 1 and "blows up" in err
    assert json.loads(out)["values"]["x"] == [1, pytest.approx(4), None]


@pytest.mark.parametrize("jump", ["x=0", "x @ 1", "x=0 @ 5:1:1", "x=0 @ soon", "x=__import__('os') @ 1"])
def test_command_refuses_a_malformed_jump_with_status_2(command, jump):
    status, _, err = command("lorenz", "--until", 2, "--jump", jump)
    assert status == 2 and "jump" in err
