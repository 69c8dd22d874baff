"""The real PyDSTool in one parameter, against closed forms and AUTO-07p."""

import json
import math

import numpy as np
import pytest
from typer.testing import CliRunner

import dynsys
from continuation.problems.problem import Breakdown
from dynsys.cli import app


def follow(equations, parameters, vary, options=None, **model):
    model = dynsys.load({"equations": equations, "parameters": parameters, **model})
    return dynsys.diagram(model, vary, engine="pydstool", **(options or {}))


def places(diagram, *types):
    return [point.parameters[diagram.axes[0].name] for point in diagram.points.of_type(*types)]


def test_snail_doubles_its_period_where_auto_says():
    snail = dynsys.load("snail").with_values(nu0=0.6)
    diagram = dynsys.diagram(snail, {"epsilon": (0, 0.15)}, engine="pydstool", depth=1)
    assert [point.label for point in diagram.points] == ["PD1", "PD2"]
    assert places(diagram, "PD") == pytest.approx([0.117578465, 0.148594881], abs=2e-8)
    assert [point.period for point in diagram.points] == [365, 730]
    assert diagram.branches.labelled("cycle2").start == "joined another at PD1"
    assert diagram.complete


def test_snail_hopf_point_is_supercritical_although_pycont_would_say_otherwise():
    """The values are AUTO-07p's; the threshold of infection is where R0 = 1."""
    snail = dynsys.load("snail").with_values(chi=8e-6)
    diagram = dynsys.diagram(snail, {"beta": (1e-8, 1e-4)}, engine="pydstool")
    assert places(diagram, "BP", "H") == pytest.approx([2.696204818e-08, 2.88559874e-05], rel=1e-7)
    hopf = diagram.points.labelled("H1")
    assert (hopf.period, hopf.l1) == pytest.approx((327.9758479, -1.723166e-09), rel=1e-5)
    assert hopf.criticality == "supercritical"
    assert not diagram.complete
    assert "Not attempted: limit cycles" in diagram.summary()
    assert not diagram.branches.of_kind("cycle")


def test_circle_of_equilibria_closes_and_is_stable_on_its_upper_half():
    diagram = follow({"x": "1 - x^2 - p^2"}, {"p": 0}, {"p": (-2, 2)}, domain="real")
    (circle,) = diagram.branches
    x, p = circle.values["x"], circle.parameters["p"]
    assert circle.end == "closed"
    assert places(diagram, "LP") == pytest.approx([-1, 1], abs=1e-9)
    assert np.abs(x**2 + p**2 - 1)[circle.computed].max() < 1e-8
    assert np.array_equal(circle.stable, x > 1e-6)


def test_logistic_map_doubles_as_far_as_the_depth_asked_for():
    diagram = follow({"x": "r*x*(1 - x)"}, {"r": 2}, {"r": (0.5, 3.56)}, {"depth": 1}, kind="map")
    assert places(diagram, "BP", "PD") == pytest.approx([1, 3, 1 + math.sqrt(6)], abs=1e-8)
    (cycle,) = diagram.branches.of_kind("cycle")
    r = cycle.parameters["r"][cycle.computed]
    assert cycle.values["x"][cycle.computed] == pytest.approx((r + 1) / (2 * r), abs=1e-7)


def test_close_hopf_points_are_both_found_and_neutral_saddles_are_not():
    equations = {
        **{"x": "(p - 0.5)*x - y", "y": "x + (p - 0.5)*y"},
        **{"u": "(p - 0.5001)*u - 2*v", "v": "2*u + (p - 0.5001)*v"},
        **{"a": "(p + 1)*a", "b": "-1.25*b"},
    }
    diagram = follow(equations, {"p": 0}, {"p": (0, 1)}, {"cycles": False}, domain="real")
    assert places(diagram, "H") == pytest.approx([0.5, 0.5001], abs=1e-9)
    assert [point.period for point in diagram.points] == pytest.approx([2 * math.pi, math.pi])
    assert diagram.complete


def test_seasonal_infection_invades_at_the_mean_threshold_however_fast_its_multiplier_grows():
    """The multiplier of the uninfected orbit is exp(b - 100), which in the end overflows."""
    equations = {"I": "b*(1 + 0.1*cos(2*pi*t))*I*(1 - I) - 100*I"}
    diagram = follow(equations, {"b": 150}, {"b": (50, 1200)}, {"cycles": False}, initial={"I": 0.1})
    assert places(diagram, "BPC") == pytest.approx([100], abs=1e-5)
    assert "too unstable" in diagram.failures[0]
    assert not diagram.complete


def test_forcing_period_may_depend_on_the_varied_parameter():
    diagram = follow({"x": "cos(w*t) - x"}, {"w": 1}, {"w": (0.5, 3)}, domain="real")
    (branch,) = diagram.branches
    w = branch.parameters["w"]
    assert branch.period == pytest.approx(2 * np.pi / w)
    assert branch.maximum["x"] == pytest.approx(1 / np.hypot(1, w), abs=2e-5)


def test_command_saves_a_cross_check_that_loads_again(tmp_path):
    flags = ["--vary", "rho=0.5:30", "--engine", "pydstool", "--cross-check", "--no-cycles", "--json"]
    result = CliRunner().invoke(app, ["diagram", "lorenz", *flags, "--out", str(tmp_path)])
    printed = json.loads(result.stdout)
    assert printed["settings"]["engine"] == "pydstool"
    assert [p["parameters"]["rho"] for p in printed["points"]] == pytest.approx([1, 470 / 19, 470 / 19])
    assert printed["cross_check"]["agrees"]
    loaded = dynsys.Diagram.load(tmp_path)
    assert json.loads(json.dumps(loaded.comparison.to_dict())) == printed["cross_check"]
    assert len((tmp_path / "cross-check.csv").read_text().splitlines()) == 1 + len(loaded.comparison.matches)


def test_point_whose_normal_form_breaks_down_is_kept_as_undecided(monkeypatch):
    """Both engines build points with the same code, but only the native one runs in this process."""

    def broken(*_):
        raise Breakdown("the derivatives are not finite")

    monkeypatch.setattr("continuation.report.assembly.coefficients", broken)
    hopf = dynsys.diagram("lorenz", {"rho": (20, 30)}, cycles=False).points.labelled("H1")
    assert hopf.parameters["rho"] == pytest.approx(470 / 19)
    assert (hopf.criticality, hopf.l1) == ("undecided", None)
