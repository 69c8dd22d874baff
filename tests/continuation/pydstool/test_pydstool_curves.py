"""The real PyDSTool in two parameters. Curves are checked as a user would draw them: by straight lines."""

import numpy as np
import pytest

import dynsys
from tests.verbs.diagrams.oracle import cases, distance_to_polyline

AUTO = {case["name"]: case for case in cases("snail.json")}
SEASONS = {"epsilon": (0, 1), "nu0": (0.05, 1.5)}


def vertices(curve):
    return np.column_stack(list(curve.parameters.values()))


def midpoints(curve):
    return ((vertices(curve)[1:] + vertices(curve)[:-1]) / 2).T


def distance(point, curves):
    return min(distance_to_polyline(curve, point) for curve in curves)


def places(diagram, kind):
    return np.array([list(point.parameters.values()) for point in diagram.points.of_type(kind)])


def test_fitzhugh_nagumo_has_its_fold_and_hopf_curves_and_their_special_points():
    """At an equilibrium a = (1 - b) x + b x^3 / 3. Folds have x^2 = 1 - 1/b, Hopf points x^2 = 1 - b/9."""
    equations = {"x": "3*(x - x^3/3 + y)", "y": "-(x - a + b*y)/3"}
    model = dynsys.load({"equations": equations, "parameters": {"a": 0, "b": 0.8}, "domain": "real"})
    diagram = dynsys.diagram(model, {"a": (-3, 3), "b": (0.1, 4)}, engine="pydstool", cycles=False)

    def on_curve(b, square):
        return np.array([(1 - b + b * square / 3) * np.sqrt(square), b])

    for kind, square, span in (("LP", lambda b: 1 - 1 / b, (1, 4)), ("H", lambda b: 1 - b / 9, (0.1, 3))):
        exact = [on_curve(b, square(b)) * [side, 1] for b in np.linspace(*span, 40) for side in (1, -1)]
        assert max(distance(point, diagram.branches.of_kind(kind)) for point in exact) < 1e-5
    assert places(diagram, "CP") == pytest.approx(np.array([[0, 1]]), abs=1e-7)
    assert places(diagram, "BT")[0] == pytest.approx(on_curve(3, 2 / 3), abs=1e-7)
    assert places(diagram, "GH")[:, 1] == pytest.approx([9 - 6 * np.sqrt(2)] * 2, abs=1e-6)
    for hopf in diagram.branches.of_kind("H"):
        b = hopf.parameters["b"]
        assert hopf.start.startswith("joined another at BT")
        assert hopf.subcritical[b > 0.52].all()
        assert not hopf.subcritical[b < 0.51].any()
    assert diagram.complete


def test_henon_map_has_its_three_curves_and_four_resonances():
    """The determinant is b, so Neimark-Sacker points have b = 1. Their angle has cosine 1 - sqrt(1 + a)."""
    equations = {"x": "y", "y": "a - b*x - y^2"}
    model = dynsys.load({"kind": "map", "equations": equations, "parameters": {"a": 0, "b": 0.3}})
    diagram = dynsys.diagram(model, {"a": (-2, 4), "b": (-0.5, 2)}, engine="pydstool", cycles=False)
    for kind, factor in (("LP", -1 / 4), ("PD", 3 / 4)):
        (curve,) = diagram.branches.of_kind(kind)
        a, b = midpoints(curve)
        assert a == pytest.approx(factor * (1 + b) ** 2, abs=1e-5)
    (torus,) = diagram.branches.of_kind("NS")
    assert torus.parameters["b"] == pytest.approx(1, abs=1e-7)
    found = {point.type: point.parameters["a"] for point in diagram.points}
    assert found == pytest.approx({"R1": -1, "R4": 0, "R3": 1.25, "R2": 3}, abs=1e-7)


def test_curve_is_followed_from_a_point_that_the_native_engine_found():
    snail = dynsys.load("snail").with_values(nu0=0.6)
    flip = dynsys.diagram(snail, {"epsilon": (0.1, 0.13)}, cycles=False).points.labelled("PD1")
    diagram = dynsys.diagram(snail, {"epsilon": (0, 0.3), "nu0": (0.1, 0.7)}, engine="pydstool", start=flip)
    (curve,) = diagram.branches
    inside = [p for p in AUTO["PD1"]["points"] if p[0] <= 0.3 and 0.1 <= p[1] <= 0.7]
    assert max(distance(point, [curve]) for point in inside) < 1e-5
    assert places(diagram, "GPD") == pytest.approx(
        np.array([AUTO["GPD1"]["at"], AUTO["GPD2"]["at"]]), abs=1e-6
    )


@pytest.mark.slow
def test_all_seasonal_curves_and_their_points_agree_with_auto():
    diagram = dynsys.diagram("snail", SEASONS, engine="pydstool")
    for name, case in AUTO.items():
        if "points" in case:
            curves = [c for c in diagram.branches.of_kind(case["kind"]) if c.multiple == case["multiple"]]
            assert max(distance(point, curves) for point in case["points"]) < 1e-5, name
        else:
            misses = np.linalg.norm(places(diagram, case["type"]) - case["at"], axis=1)
            assert misses.min() < case.get("within", 1e-6), name
