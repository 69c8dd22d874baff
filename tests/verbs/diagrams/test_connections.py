"""Homoclinic and heteroclinic orbits, against shooting, AUTO-07p's HomCont and closed forms."""

from functools import cache

import numpy as np
import pytest

import dynsys
from tests.verbs.diagrams.oracle import Oracle, cases, distance_to_polyline

CASES = {case["name"]: case for case in cases("connections.json")}
NAMES = [pytest.param(name, marks=[pytest.mark.slow] * name.startswith("Bazykin")) for name in CASES]
CONNECTIONS = ("HOM", "HET", "SNIC", "NSS", "NCH", "BEL")


@cache
def computed(name):
    return dynsys.diagram(CASES[name]["model"], CASES[name]["vary"], processes=1)


def model(equations, **parameters):
    return {"parameters": parameters, "equations": equations, "initial": dict.fromkeys(equations, 0.1)}


@pytest.mark.parametrize("name", NAMES)
def test_every_point_and_curve_of_the_reference_is_found(name):
    diagram, vary = computed(name), CASES[name]["vary"]
    tolerance = 1e-6 * min(high - low for low, high in vary.values())
    for expected in CASES[name]["points"]:
        found = [point.parameters for point in diagram.points.of_type(expected["type"])]
        assert pytest.approx(expected["parameters"], abs=tolerance / 100) in found
    for curve in CASES[name]["curves"]:
        for point in curve["points"]:
            place = [point[name] for name in vary]
            assert min(distance_to_polyline(b, place) for b in diagram.branches.of_kind("HOM")) < tolerance
    assert not any("connecting" in gap or "homoclinic" in gap for gap in diagram.gaps)


@pytest.mark.parametrize("name", NAMES)
def test_every_connection_is_an_orbit_between_its_saddles(name):
    diagram = computed(name)
    oracle = Oracle(diagram.model)
    assert diagram.points.of_type(*CONNECTIONS) or diagram.branches.of_kind(*CONNECTIONS)
    for point in diagram.points.of_type(*CONNECTIONS):
        assert max(oracle.defect(point)) < 1e-6, point.label


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("Lorenz homoclinic explosion", ["HOM1", "HOM2"]),
        ("Morris-Lecar saddle homoclinic", ["HOM1"]),
        ("Morris-Lecar SNIC", ["SNIC1"]),
        ("Predator-prey with strong Allee effect: heteroclinic cycle", ["HET1"]),
    ],
)
def test_cycles_end_at_their_connection_and_there_is_no_other(name, labels):
    diagram = computed(name)
    assert [point.label for point in diagram.points.of_type(*CONNECTIONS)] == labels
    ends = sorted(branch.end for branch in diagram.branches.of_kind("cycle"))
    assert ends == [f"period grew without bound at {label}" for label in labels]
    assert diagram.complete


@pytest.mark.slow
def test_folds_of_cycles_end_at_the_neutral_saddle_and_circles_at_the_noncentral_loops():
    diagram = computed("Bazykin predator-prey")
    (folds,) = diagram.branches.of_kind("LPC")
    assert folds.end == "period grew without bound at NSS1"
    circle = max(diagram.branches.of_kind("SNIC"), key=lambda branch: np.ptp(branch.parameters["alpha"]))
    assert sorted(circle.parameters["alpha"][[0, -1]]) == pytest.approx(
        [0.3833731254, 0.8330292769], abs=1e-6
    )
    assert diagram.complete


def test_a_front_is_followed_from_its_point_along_the_speed_that_is_known():
    """u = 1 / (1 + exp(-t / sqrt(2))) solves it for c = sqrt(2) (1/2 - a)."""
    (point,) = computed("Nagumo front").points.of_type("HET")
    assert (point.state, point.target) == ({"u": 0, "v": 0}, pytest.approx({"u": 1, "v": 0}))
    diagram = dynsys.diagram(CASES["Nagumo front"]["model"], {"c": (0.05, 1), "a": (0.1, 0.9)}, start=point)
    (curve,) = diagram.branches
    assert curve.parameters["c"] == pytest.approx(np.sqrt(2) * (0.5 - curve.parameters["a"]), abs=1e-6)
    assert (curve.start, curve.end) == ("boundary", "boundary")
