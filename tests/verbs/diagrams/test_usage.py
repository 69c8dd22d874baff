"""What a user sees: files, the command line, failures and refusals."""

import csv
import json
import subprocess
import sys

import numpy as np
import pytest

import dynsys
from dynsys.output.storage import to_json

CUSP = {"parameters": {"mu": 0, "lam": 1}, "equations": {"x": "mu + lam*x - x^3"}}
BAUTIN = {
    "parameters": {"a": 0, "b": 1},
    "definitions": {"g": "a + b*(x^2 + y^2) - (x^2 + y^2)^2"},
    "equations": {"x": "g*x - y", "y": "g*y + x"},
}


def test_a_saved_diagram_loads_whole_and_its_tables_hold_its_numbers(tmp_path):
    diagram = dynsys.diagram(BAUTIN, {"a": (-1, 1)})
    diagram.save(tmp_path)
    loaded = dynsys.Diagram.load(tmp_path)
    assert loaded.points == diagram.points
    assert loaded.summary() == diagram.summary()
    for ours, theirs in zip(loaded.branches, diagram.branches, strict=True):
        np.testing.assert_equal(ours.to_dict(), theirs.to_dict())
    with (tmp_path / "points.csv").open(encoding="utf-8") as file:
        found = {row["point:type"]: float(row["a"]) for row in csv.DictReader(file)}
    assert found == pytest.approx({"LPC": -0.25, "H": 0}, abs=1e-9)


def test_one_curve_is_continued_from_a_point_of_a_saved_diagram(tmp_path):
    dynsys.diagram(BAUTIN, {"a": (-1, 1)}).save(tmp_path)
    fold = dynsys.Diagram.load(tmp_path).points.labelled("LPC1")
    elsewhere = dynsys.load(BAUTIN).with_values(b=0)
    (curve,) = dynsys.diagram(elsewhere, {"a": (-1, 1), "b": (0.5, 1.5)}, start=fold).branches
    assert curve.kind == "LPC"
    assert curve.parameters["a"] == pytest.approx(-(curve.parameters["b"] ** 2) / 4, abs=2e-6)


def test_a_start_that_was_stored_without_its_orbit_is_refused(tmp_path):
    ranges = {"r": (2.8, 3.5)}
    (tmp_path / "diagram.json").write_text(to_json(dynsys.diagram("logistic-map", ranges, depth=1).to_dict()))
    flip = dynsys.Diagram.load(tmp_path).points.labelled("PD2")
    with pytest.raises(dynsys.InputError, match="PD2 was stored without its orbit"):
        dynsys.diagram("logistic-map", ranges, start=flip)


def test_a_branch_that_fails_keeps_what_it_had_and_says_where():
    """The equilibrium x = sqrt(1 - p) ends where the square root does."""
    diagram = dynsys.diagram(
        {"domain": "real", "parameters": {"p": 0}, "equations": {"x": "sqrt(1 - p) - x"}}, {"p": (0, 2)}
    )
    (branch,) = diagram.branches
    assert branch.end.startswith("failed at p = ")
    assert (branch.parameters["p"][0], branch.parameters["p"][-1]) == pytest.approx((0, 1), abs=1e-6)
    assert not diagram.complete
    assert "INCOMPLETE" in diagram.summary()


def test_a_conserved_total_is_removed_and_can_be_varied():
    model = {
        "parameters": {"beta": 2},
        "equations": {"S": "-beta*S*I + I", "I": "beta*S*I - I"},
        "initial": {"S": 0.9, "I": 0.1},
    }
    (in_beta,) = dynsys.diagram(model, {"beta": (0.1, 3)}).points
    assert (in_beta.parameters["beta"], in_beta.state) == (pytest.approx(1), pytest.approx({"S": 1, "I": 0}))
    (in_total,) = dynsys.diagram(model, {"total": (0.1, 3)}).points
    assert in_total.parameters["total"] == pytest.approx(0.5)


def test_a_total_follows_a_parameter_that_sets_the_initial_state():
    model = {
        "parameters": {"N": 1},
        "equations": {"S": "-2*S*I + I", "I": "2*S*I - I"},
        "initial": {"S": "0.9*N", "I": "0.1*N"},
    }
    (point,) = dynsys.diagram(model, {"N": (0.1, 3)}).points
    assert point.parameters["N"] == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("vary", "words"),
    [
        ({"mu": (2, 1)}, "reversed"),
        ({"mu": (0, float("nan"))}, "not finite"),
        ({"mu": (-1, 1, "log")}, "must be positive"),
        ({"lamb": (0, 1)}, 'Did you mean "lam"'),
        ({"x": (0, 1)}, "is a state"),
        ({}, "one or two parameters"),
    ],
)
def test_a_bad_range_is_refused_with_its_cause(vary, words):
    with pytest.raises(dynsys.InputError, match=words):
        dynsys.diagram(CUSP, vary)


def test_a_model_with_nothing_to_follow_says_so():
    with pytest.raises(dynsys.ComputationError, match="no isolated equilibrium"):
        dynsys.diagram({"parameters": {"p": 1}, "equations": {"x": "p + x^2"}}, {"p": (1, 2)})


def test_the_command_prints_one_json_object():
    command = [
        sys.executable,
        "-m",
        "dynsys",
        "diagram",
        "lorenz",
        "--vary",
        "rho=0:30",
        "--no-cycles",
        "--json",
    ]
    result = json.loads(subprocess.run(command, capture_output=True, check=True, text=True).stdout)
    found = sorted((point["type"], point["parameters"]["rho"]) for point in result["points"])
    assert found == [("BP", pytest.approx(1)), *[("H", pytest.approx(470 / 19))] * 2]
    assert {branch["end"] for branch in result["branches"]} == {"boundary"}
