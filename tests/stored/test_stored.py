"""Results that a release stored still open, whole. The files are never regenerated: each folder is a format
version."""

import math
from pathlib import Path

import pytest

import dynsys

FIRST = Path(__file__).parent / "1"


def test_diagram_of_the_logistic_map():
    diagram = dynsys.Diagram.load(FIRST)
    assert diagram.points.labelled("PD1").parameters == pytest.approx({"r": 3})
    (cycle,) = diagram.branches.of_kind("cycle")
    r = cycle.parameters["r"][1:]
    assert cycle.values["x"][1:] == pytest.approx((r + 1) / (2 * r), abs=1e-5)


def test_simulation_and_its_model():
    simulation = dynsys.Simulation.load(FIRST)
    assert simulation.values["x"][-1] == pytest.approx(math.exp(-1))
    assert dict(simulation.model.parameters) == {"k": 0.5}


def test_attractor_and_sweep_of_the_logistic_map():
    two_cycle = math.log(abs(4 + 2 * 3.2 - 3.2**2)) / 2
    attractor, sweep = dynsys.Attractor.load(FIRST), dynsys.Sweep.load(FIRST)
    assert (attractor.kind, attractor.period, attractor.lyapunov[0]) == (
        "periodic",
        2,
        pytest.approx(two_cycle),
    )
    assert list(sweep.lyapunov) == pytest.approx([math.log(0.5), two_cycle], rel=1e-4)


def test_analysis_and_verification():
    assert str(dynsys.Analysis.load(FIRST).to_dict()["jacobian"][0][0]) == "-k"
    assert set(dynsys.Verification.load(FIRST).verdicts.values()) == {"proved"}


def test_fit_projection_and_reproduction():
    assert dynsys.Fit.load(FIRST).estimates["k"].value == pytest.approx(0.3, rel=1e-3)
    assert dynsys.Projection.load(FIRST).bands()["median"][0] == pytest.approx(0.6)
    assert dynsys.Reproduction.load(FIRST).study == "oliveira-prado"
