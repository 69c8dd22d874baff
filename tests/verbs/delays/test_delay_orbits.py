"""Reading, exporting and simulating delay equations. Expected values are closed forms."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dynsys
from dynsys import InputError


def model(equations, parameters=None, **tables):
    return dynsys.load({"equations": equations, "parameters": parameters or {}, **tables})


def polynomial(t, lag=1.0):
    """The solution of x' = -x(t - lag) that is 1 until time 0."""
    return sum((-(t - (k - 1) * lag)) ** k / math.factorial(k) for k in range(int(t / lag) + 2))


@pytest.mark.parametrize("text", ["-x(t - 1)", "-delay(x, 1)", "-delay(delay(x, 0.25), 0.75)", "late(t - 1)"])
def test_a_constant_history_gives_the_piecewise_polynomial(text):
    found = dynsys.simulate(model({"x": text}, definitions={"late": "-x"}, initial={"x": 1}), until=12)
    assert found["x"] == pytest.approx([polynomial(t) for t in found.t], abs=1e-9)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.floats(0.1, 3))
def test_any_delay_gives_its_polynomial(lag):
    found = dynsys.simulate(LINEAR.with_values(tau=lag), until=4, samples=9)
    assert found["x"] == pytest.approx([polynomial(t, lag) for t in found.t], abs=1e-9)


LINEAR = model({"x": "-x(t - tau)"}, {"tau": 1}, initial={"x": 1})


def test_a_delay_of_zero_is_the_ode():
    assert dynsys.simulate(LINEAR.with_values(tau=0), until=1)["x"][-1] == pytest.approx(1 / math.e, rel=1e-9)


def test_a_history_that_solves_the_equation_goes_on_and_an_output_sees_it():
    wave = model({"x": "-pi/2*x(t - 1)"}, history={"x": "cos(pi*t/2)"}, observables={"old": "x(t - 3)"})
    found = dynsys.simulate(wave, until=20)
    assert found["x"] == pytest.approx(np.cos(np.pi * found.t / 2), abs=1e-9)
    assert found["old"] == pytest.approx(np.cos(np.pi * (found.t - 3) / 2), abs=1e-9)


def test_a_jump_in_the_history_comes_round():
    found = dynsys.simulate(model({"x": "x(t - 1)"}, history={"x": "if(t < -0.3, 1, 0)"}), until=1, samples=3)
    assert found["x"] == pytest.approx([0, 0.5, 0.7], abs=1e-11)


def test_a_switch_on_a_delayed_value_is_located():
    found = dynsys.simulate(model({"x": "-sign(x(t - 1))"}, initial={"x": 1}), until=12, samples=13)
    assert found["x"] == pytest.approx([1, 0, -1, 0] * 3 + [1], abs=1e-12)


def test_a_jump_is_felt_one_delay_later():
    relay = model({"x": "0", "y": "x(t - 1)"}, initial={"x": 0, "y": 0})
    found = dynsys.simulate(relay, until=3, samples=4, jumps=[(0.7, {"x": 2})])
    assert found["y"] == pytest.approx([0, 0, 0.6, 2.6], abs=1e-12)


def test_a_stiff_delay_equation_is_solved():
    stiff = model({"x": "-1e5*(x - cos(t)) + x(t - 1) - cos(t - 1) - sin(t)"}, history={"x": "cos(t)"})
    found = dynsys.simulate(stiff, until=30)
    assert found["x"] == pytest.approx(np.cos(found.t), abs=1e-8)


def test_a_population_and_its_past_keep_their_digits_below_the_smallest_float():
    fading = model({"x": "-11*x + exp(-10)*x(t - 1)"}, history={"x": "exp(-10*t)"})
    assert dynsys.simulate(fading, until=100).log_values["x"][-1] == pytest.approx(-1000, rel=1e-9)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("-x(t - x)", "State-dependent delays are not supported"),
        ("-x(t/2)", "Time-varying delays are not supported"),
        ("-x + x'(t - 1)", "Neutral equations are not supported"),
        ("-x(t + 1)", "cannot be negative"),
        ("x(1 - x)", r"For a product write x\*"),
    ],
)
def test_what_is_no_constant_delay_is_refused_by_name(text, message):
    with pytest.raises(InputError, match=message):
        model({"x": text})


def test_a_delay_cannot_be_made_negative():
    with pytest.raises(InputError, match="cannot be negative"):
        LINEAR.with_values(tau=-1)
    with pytest.raises(InputError, match="cannot be negative"):
        dynsys.diagram(LINEAR, {"tau": (-1, 1)})


@pytest.mark.parametrize(("to", "suffix"), [("toml", "toml"), ("ode", "ode"), ("sbml", "xml")])
def test_an_exported_delay_is_read_back(to, suffix, tmp_path):
    dynsys.export(LINEAR, to=to, path=(path := tmp_path / f"m.{suffix}"))
    assert dynsys.simulate(path, until=3)["x"][-1] == pytest.approx(polynomial(3), abs=1e-9)


@pytest.mark.parametrize(
    ("start", "end"), [("init x=1", 1), ("x(0)=1", 0), ("x(0)=1+t", 0.5), ("x(0)=4\ninit x=1", -3)]
)
def test_the_past_in_an_xppaut_file_is_what_follows_x0_or_else_zero(start, end, tmp_path):
    (path := tmp_path / "m.ode").write_text(f"x'=-delay(x,1)\n{start}\n@ delay=2")
    assert dynsys.simulate(path, until=1)["x"][-1] == pytest.approx(end, abs=1e-10)


def test_a_fit_finds_the_delay():
    times = np.linspace(0.25, 5, 20)
    data = {"t": times, "x": [polynomial(t, 1.2) + 1e-5 * math.sin(40 * t) for t in times]}
    assert dynsys.fit(LINEAR, data, parameters=["tau"]).model.parameters["tau"] == pytest.approx(
        1.2, abs=1e-4
    )
