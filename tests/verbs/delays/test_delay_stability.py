"""Diagrams, attractors, analyses and claims of delay equations.

Numbers with no closed form beside them are roots of the characteristic equation in 30 digits, or cycles by
Fourier collocation.
"""

import json
import math

import pytest

import dynsys

HUTCHINSON = {
    "parameters": {"r": 1, "tau": 1},
    "equations": {"x": "r*x*(1 - x(t - tau))"},
    "initial": {"x": 0.5},
}
MATURATION = {
    "parameters": {"b": 80, "T": 1},
    "equations": {"N": "b*exp(-T)*N(t - T)*exp(-N(t - T)) - N"},
    "initial": {"N": 1},
}
MACKEY_GLASS = {
    "parameters": {"tau": 10},
    "equations": {"x": "0.2*x(t - tau)/(1 + x(t - tau)^10) - 0.1*x"},
    "initial": {"x": 1.2},
}
SWITCHES = [0.849625021225, 1.76862501355]


def test_hutchinsons_diagram_has_its_hopf_point_and_cycles_and_no_further_state():
    found = dynsys.diagram(HUTCHINSON, {"tau": (0, 2)})
    (hopf,) = found.points
    assert (hopf.parameters["tau"], hopf.period) == pytest.approx((math.pi / 2, 2 * math.pi), rel=1e-10)
    # The cycle has the amplitude sqrt(40 (tau - pi/2) / (3 pi - 2)), which gives this for q = 1.
    assert hopf.l1 == pytest.approx(-0.4 * (3 * math.pi - 2) / (4 + math.pi**2), rel=1e-7)
    assert hopf.criticality == "supercritical"
    assert all(abs(z + math.e ** (-z * math.pi / 2)) < 1e-8 for z in hopf.eigenvalues)
    (cycle,) = (orbit for orbit in found.solutions_at(tau=1.8) if orbit.period)
    assert cycle.period == pytest.approx(7.5303609415, rel=1e-7)
    assert set(cycle.values) == {"x"}
    assert found.complete
    assert "past 0" not in json.dumps(found.to_dict(), default=str)


@pytest.mark.slow
def test_a_delay_in_a_coefficient_loses_and_regains_stability():
    found = dynsys.diagram(MATURATION, {"T": (0.05, 5)})
    assert [point.type for point in found.points] == ["H", "H", "BP"]
    assert [p.parameters["T"] for p in found.points] == pytest.approx([*SWITCHES, math.log(80)], rel=1e-9)


@pytest.mark.slow
def test_mackey_and_glasss_cycle_doubles():
    flip = dynsys.diagram(MACKEY_GLASS, {"tau": (2, 14)}).points.of_type("PD")[0]
    assert (flip.parameters["tau"], flip.period) == pytest.approx((13.249215258, 39.196496081), rel=1e-6)


@pytest.mark.slow
def test_the_snails_cycles_begin_at_the_root_of_the_characteristic_equation():
    found = dynsys.diagram(dynsys.load("snail-delay").with_values(chi=8e-6), {"beta": (1e-8, 4e-5)})
    assert [p.parameters["beta"] for p in found.points] == pytest.approx([2.79990054452e-8, 2.80397259239e-5])


def test_an_attractor_and_a_sweep_have_the_cycles_period():
    found = dynsys.attractor(dynsys.load(HUTCHINSON).with_values(tau=2))
    assert (found.period, list(found.mean)) == (pytest.approx(8.8054873027, rel=1e-6), ["x"])
    chart = dynsys.sweep(HUTCHINSON, {"tau": (0, 2, 3)}, threads=1)
    assert chart.kind.tolist() == ["equilibrium", "equilibrium", "periodic"]
    assert chart.period[2] == pytest.approx(8.8054873027, rel=1e-5)
    assert chart.dataset["quantity"].values.tolist() == ["x"]


@pytest.mark.slow
def test_mackey_glass_is_chaotic_at_17():
    found = dynsys.attractor(dynsys.load(MACKEY_GLASS).with_values(tau=17))
    # By JiTCDDE.
    assert (found.kind, found.lyapunov[0]) == ("chaotic", pytest.approx(0.0052, abs=3e-4))


def crossings(model):
    (critical,) = dynsys.analyze(model).to_dict()["numeric_equilibria"][1]["critical_delays"]
    return [(c["value"], c["direction"]) for c in critical["crossings"]]


def test_analyze_gives_the_critical_delays_and_their_directions():
    assert crossings(HUTCHINSON) == [(pytest.approx(math.pi / 2), 1)]
    assert crossings(MATURATION) == [(pytest.approx(SWITCHES[0]), 1), (pytest.approx(SWITCHES[1]), -1)]


def test_analyze_gives_the_quasi_polynomial_and_does_not_judge_without_the_delay():
    found = dynsys.analyze(dynsys.load(HUTCHINSON).with_values(tau=2))
    record = found.to_dict()
    formulas = record["delays"]["equilibria"][1]
    assert found.evaluate(formulas["characteristic"], {"lambda": 1}) == pytest.approx(1 + math.exp(-2))
    assert found.evaluate(formulas["frequency_polynomials"][0], omega=3, r=2) == pytest.approx(5)
    assert record["numeric_equilibria"][1]["stability"] == "unstable"


@pytest.mark.parametrize(
    ("claim", "verdict"),
    [
        ({"stable": {"x": 1}, "iff": "r*tau < pi/2"}, "proved"),
        ({"stable": {"x": 1}}, "refuted"),
        ({"hopf": {"x": 1}, "if": "r*tau == pi/2", "frequency": "2*pi/(4*tau)", "in": "tau"}, "proved"),
        ({"hopf": {"x": 1}, "if": "r*tau == 1"}, "refuted"),
        ({"characteristic": "lambda + r*exp(-lambda*tau)", "at": {"x": 1}}, "proved"),
        ({"characteristic": "lambda + r", "at": {"x": 1}}, "refuted"),
        ({"globally_stable": {"x": 1}}, "undecided"),
        ({"identity": "rate(x) == r*x*(1 - x)"}, "undecided"),
    ],
)
def test_a_claim_is_judged_with_the_delay_or_not_at_all(claim, verdict):
    (found,) = dynsys.verify({"model": HUTCHINSON, "claim": [{"id": "a", **claim}]}).to_dict()["claims"]
    assert (found["verdict"], found.get("error")) == (verdict, None)


@pytest.mark.slow
def test_a_cycle_with_a_deep_trough_has_the_period_that_the_method_of_steps_gives():
    (cycle,) = dynsys.diagram(HUTCHINSON, {"tau": (1, 6)}).branches.of_kind("cycle")
    orbit = dynsys.simulate(dynsys.load(HUTCHINSON).with_values(tau=6), until=1000, samples=200_001)
    rises = orbit.t[1:][(orbit["x"][:-1] < 1) & (orbit["x"][1:] >= 1)]
    assert cycle.period[-1] == pytest.approx(rises[-1] - rises[-2], rel=3e-5)
