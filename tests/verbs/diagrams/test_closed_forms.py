"""Models whose branches, multipliers and normal forms are known exactly."""

import numpy as np
import pytest

import dynsys


def planar(growth, **parameters):
    """r' = r * growth(r^2) and theta' = 1, in Cartesian coordinates; `s` stands for r^2."""
    return {
        "parameters": parameters,
        "definitions": {"s": "x^2 + y^2", "g": growth},
        "equations": {"x": "g*x - y", "y": "g*y + x"},
    }


def test_bautin_normal_form_has_its_parabola_of_folds_and_its_second_coefficient():
    diagram = dynsys.diagram(planar("a + b*s - s^2", a=0, b=0), {"a": (-1, 1), "b": (-1, 1.5)})
    (point,) = diagram.points
    assert (point.type, *point.parameters.values()) == (
        "GH",
        pytest.approx(0, abs=1e-9),
        pytest.approx(0, abs=1e-9),
    )
    # With <q, q> = 1, r^2 = 2 |w|^2.
    assert point.coefficients["l2"] == pytest.approx(-4)
    (folds,), (hopf,) = diagram.branches.of_kind("LPC"), diagram.branches.of_kind("H")
    assert folds.parameters["a"] == pytest.approx(-(folds.parameters["b"] ** 2) / 4, abs=2e-6)
    clear = np.abs(hopf.parameters["b"]) > 1e-6
    assert np.array_equal(hopf.subcritical[clear], hopf.parameters["b"][clear] > 0)


def test_a_cycle_that_is_connected_to_nothing_is_found_and_closes():
    diagram = dynsys.diagram(
        {**planar("1 - a^2 - (s - 2)^2", a=0), "initial": {"x": 2, "y": 0}}, {"a": (-2, 2)}
    )
    (isola,) = diagram.branches.of_kind("cycle")
    assert isola.end == "closed"
    assert [p.parameters["a"] for p in diagram.points.of_type("LPC")] == pytest.approx([-1, 1], abs=1e-8)


def test_a_flip_is_located_beside_a_multiplier_of_1e44():
    """The unit circle, a band that twists half a turn around it, and a direction that grows as exp(20 t)."""
    model = {
        "parameters": {"a": -1, "b": 0},
        "domain": "real",
        "definitions": {"g": "x^2 + y^2 - 1", "u": "x*v + y*w", "z": "y*v - x*w"},
        "equations": {
            "x": "(10*g + b)*x - y",
            "y": "(10*g + b)*y + x",
            "v": "(a - 1)*v + u - w/2",
            "w": "(a - 1)*w + z + v/2",
        },
    }

    born = dynsys.diagram(model, {"b": (0, 12)}, depth=0)
    (cycle,) = born.branches.of_kind("cycle")
    assert cycle.maximum["x"] == pytest.approx(np.sqrt(1 - cycle.parameters["b"] / 10), abs=1e-4)
    # The transverse exponents are a - 1 +- r, so with a = 0.1 one is zero where r = 0.9.
    (flip,) = dynsys.diagram(dynsys.load(model).with_values(a=0.1), {"b": (0, 12)}, depth=0).points.of_type(
        "PD"
    )
    assert flip.parameters["b"] == pytest.approx(10 * (1 - 0.81), rel=1e-8)
    assert abs(flip.eigenvalues[0]) == pytest.approx(np.exp(2 * np.pi * 20 * 0.81), rel=1e-5)


def test_a_very_stiff_direction_adds_no_false_point():
    model = planar("a - z", a=0)
    model["equations"]["z"] = "1e8*(s - z)"
    diagram = dynsys.diagram(model, {"a": (-1, 1)})
    assert [point.type for point in diagram.points] == ["H"]
    (cycle,) = diagram.branches.of_kind("cycle")
    assert cycle.maximum["x"][-1] == pytest.approx(1, rel=1e-6)
    assert cycle.stable[1:].all()


def test_relaxation_oscillation_has_dorodnitsyns_period():
    model = {
        "parameters": {"mu": 1},
        "equations": {"x": "y", "y": "mu*(1 - x^2)*y - x"},
        "initial": {"x": 2, "y": 0},
    }
    (cycle,) = dynsys.diagram(model, {"mu": (1, 1000)}).branches.of_kind("cycle")
    mu = 1000
    # Dorodnitsyn (1947), as corrected by Urabe; the next term is of order mu^(-4/3).
    period = (3 - 2 * np.log(2)) * mu + 3 * 2.33810741 / mu ** (1 / 3) - (2 / 3 * np.log(mu) + 1.3233) / mu
    assert cycle.parameters["mu"][-1] == mu
    assert cycle.period[-1] == pytest.approx(period, abs=1e-3)


def test_forced_oscillator_is_followed_in_its_forcing_frequency():
    model = {
        "parameters": {"eta": 0.7},
        "equations": {"q": "p", "p": "-0.1*p - q + q^3 + 0.05*cos(eta*t)"},
        "initial": {"q": 0, "p": 0},
    }
    diagram = dynsys.diagram(model, {"eta": (0.5, 1.5)})
    (response,) = [branch for branch in diagram.branches if branch.stable.any()]
    assert response.period == pytest.approx(2 * np.pi / response.parameters["eta"])
    here = np.abs(response.parameters["eta"] - 0.7).argmin()
    assert response.maximum["q"][here] == pytest.approx(0.0984377, abs=5e-8)


def test_seasonal_invasion_threshold_is_where_the_mean_growth_vanishes():
    model = {"parameters": {"r": 1}, "equations": {"x": "x*(r - 1 + 3*sin(t) - x)"}, "initial": {"x": 1}}
    diagram = dynsys.diagram(model, {"r": (0, 3)})
    (point,) = diagram.points
    assert (point.type, point.parameters["r"]) == ("BPC", pytest.approx(1, abs=1e-8))
    (present,) = [branch for branch in diagram.branches if branch.values["x"].max() > 0]
    assert present.values["x"] == pytest.approx(present.parameters["r"] - 1, abs=1e-4)
    assert present.start == f"joined another at {point.label}"


def test_flip_and_torus_coefficients_of_maps_are_kuznetsovs():
    logistic = {"kind": "map", "parameters": {"r": 2}, "equations": {"x": "r*x*(1 - x)"}}
    (flip,) = dynsys.diagram(logistic, {"r": (2, 3.2)}).points
    # f''^2 / 4 + f''' / 6 = 9, and the amplitude shrinks at that rate.
    assert flip.coefficients["c"] == pytest.approx(-9)
    delayed = {"kind": "map", "parameters": {"r": 2}, "equations": {"x": "r*x*(1 - y)", "y": "x"}}
    (torus,) = dynsys.diagram(delayed, {"r": (1.5, 2.2)}).points.of_type("NS")
    # Elements of Applied Bifurcation Theory, example 4.2: -2 with an eigenvector of squared length 2.
    assert (torus.parameters["r"], torus.coefficients["re_d"]) == pytest.approx((2, -1))


def test_two_folds_a_hair_apart_are_both_found():
    diagram = dynsys.diagram({"parameters": {"a": 0}, "equations": {"x": "a + 1e-4*x - x^3"}}, {"a": (-1, 2)})
    edge = 2 * (1e-4 / 3) ** 1.5
    assert [point.parameters["a"] for point in diagram.points] == pytest.approx([-edge, edge], rel=1e-6)


def test_a_pendulums_equilibria_close_after_one_turn():
    model = {"parameters": {"torque": 0}, "equations": {"angle": "torque - sin(angle)"}}
    diagram = dynsys.diagram(model, {"torque": (-2, 2)})
    assert [branch.end for branch in diagram.branches.of_kind("equilibrium")] == ["closed"]
    for kind in ("LP", "SNIC"):
        assert [p.parameters["torque"] for p in diagram.points.of_type(kind)] == pytest.approx([-1, 1])


@pytest.mark.parametrize("cells", [5, 70])
def test_discretised_brusselator_has_its_hopf_points_where_the_laplacian_puts_them(cells):
    from benchmarks.growth import brusselator, hopf_values

    diagram = dynsys.diagram(brusselator(cells), {"b": (4, 6)}, cycles=False)
    expected = [b for b in hopf_values(cells) if b < 6]
    assert [point.parameters["b"] for point in diagram.points.of_type("H")] == pytest.approx(
        expected, rel=1e-8
    )
