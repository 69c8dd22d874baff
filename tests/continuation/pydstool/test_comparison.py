"""The cross-check, on diagrams that are made by hand to differ in a known way."""

import numpy as np
import pytest

import dynsys
from continuation.results import Branch, Branches, Point, Points
from continuation.space.box import Axis
from dynsys.verbs.diagrams.crosscheck.matching import compare

MODEL = dynsys.load({"equations": {"x": "a + b*x - x^3"}, "parameters": {"a": 0, "b": 1}})


def diagram(points=(), curves=()):
    axes = (Axis("a", 0, 10), Axis("b", 0, 10))
    return dynsys.Diagram(MODEL, axes, Points(points), Branches(curves), (), (), (), {})


def point(label, a, x=1.0, **more):
    return Point(label[:-1], {"a": a, "b": 5.0}, {"x": x}, label, **more)


def arc(label, radius=5.0, angles=(0, 1.5), count=40):
    turn, flags = np.linspace(*angles, count), np.ones(count, dtype=bool)
    parameters = {"a": radius * np.cos(turn), "b": radius * np.sin(turn)}
    return Branch(label[:-1], parameters, {"x": np.ones(count)}, flags, flags, "boundary", "boundary", label)


def verdicts(comparison):
    return {(match.native, match.pydstool): match.verdict for match in comparison}


def test_points_are_paired_by_type_place_and_state_and_not_by_label():
    native = [point("BT1", 1), point("BT2", 1, x=-1), point("CP1", 3), point("GH1", 7)]
    other = [point("BT1", 1, x=-1), point("BT2", 1), point("CP1", 3.002), point("ZH1", 7)]
    comparison = compare(diagram(native), diagram(other))
    assert verdicts(comparison) == {
        ("BT1", "BT2"): "agree",
        ("BT2", "BT1"): "agree",
        ("CP1", "CP1"): "differ",
        ("GH1", None): "only native",
        (None, "ZH1"): "only pydstool",
    }
    assert comparison.of("CP1").distance == pytest.approx(2e-4)
    assert not comparison.agrees


@pytest.mark.parametrize(("shift", "verdict"), [(0, "agree"), (1e-3, "differ")])
def test_distance_between_curves_is_their_offset_and_not_the_sag_of_their_chords(shift, verdict):
    (match,) = compare(diagram(curves=[arc("LP1")]), diagram(curves=[arc("LP1", 5 + shift, count=61)]))
    assert match.verdict == verdict
    assert match.distance == pytest.approx(shift / 10, abs=2e-7)


def test_curve_that_stops_early_is_only_partly_shared():
    (match,) = compare(diagram(curves=[arc("LP1")]), diagram(curves=[arc("LP1", angles=(0, 0.4))]))
    assert match.verdict == "partly shared"
    assert match.distance < 1e-6


def test_curve_agrees_with_its_two_halves():
    halves = [arc("LP1", angles=(0, 0.7)), arc("LP2", angles=(0.7, 1.5))]
    assert compare(diagram(curves=[arc("LP1")]), diagram(curves=halves)).agrees
    assert compare(diagram(curves=halves), diagram(curves=[arc("LP1")])).agrees


def test_what_pydstool_cannot_do_is_not_attempted_and_is_no_agreement():
    comparison = compare(diagram([point("R21", 1, multiple=1)], [arc("BP1")]), diagram())
    assert set(verdicts(comparison).values()) == {"not attempted"}
    assert not comparison.agrees
