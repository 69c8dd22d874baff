"""Global theorems of well-known models are proved, their mutants are not, and a wrong proof is caught."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
import sympy
from scipy.integrate import solve_ivp

import dynsys
from symbolic.claims.theorems import global_stability
from symbolic.claims.theorems.proofs import normal_forms, statements
from symbolic.system import symbol

QUICK = {"1d", "6c", "1d-mutant", "5c-mutant", "6a-mutant"}
CLAIMS = [
    pytest.param(path, claim["id"], id=claim["id"], marks=() if claim["id"] in QUICK else pytest.mark.slow)
    for path in sorted(Path(__file__).with_name("theorems").glob("*.toml"))
    for claim in tomllib.loads(path.read_text(encoding="utf-8"))["claim"]
]
SIR = {
    "parameters": {"beta": 0.5, "gamma": 0.1, "mu": 0.01},
    "equations": {"S": "mu - beta*S*I - mu*S", "I": "beta*S*I - (gamma + mu)*I"},
    "initial": {"S": 0.9, "I": 0.1},
}
ABOVE = "beta > gamma + mu"


def finding(model, budget=20, **claim):
    [found] = dynsys.verify({"model": model, "claim": [claim]}, budget=budget)
    return found


def real(**equations):
    return {"equations": equations, "domain": "real"}


def amounts(**equations):
    return {"equations": equations, "domain": "nonnegative"}


@pytest.mark.parametrize(("path", "name"), CLAIMS)
def test_theorem_is_proved_and_its_mutant_is_not(path, name):
    [found] = dynsys.verify(path, only=name)
    assert found.error is None
    assert (found.verdict == "proved") != name.endswith("mutant")
    assert "neither is trusted" not in found.reason


def test_proof_gives_its_function_and_its_steps_as_latex(tmp_path):
    claim = {"globally_stable": {"where": "I > 0"}, "region": "I > 0", "if": ABOVE}
    result = dynsys.verify({"model": SIR, "claim": [claim]})
    assert result.verdicts == {"1": "proved"}
    result.save(tmp_path)
    latex = (tmp_path / "verification.tex").read_text(encoding="utf-8")
    for words in ("Nagumo", r"\ln", "LaSalle", "{V}'", "orbits agree"):
        assert words in latex


def test_given_function_is_used_and_a_wrong_one_is_named():
    duffing = real(x="y", y="-x - x^3 - y")
    proved = finding(duffing, globally_stable=[0, 0], using="y^2/2 + x^2/2 + x^4/4")
    assert proved.verdict == "proved"
    assert any("V' = -y^2" in line for line in proved.argument)
    other = finding(SIR, globally_stable=[1, 0], using="S", **{"if": "beta < gamma + mu"})
    assert other.verdict == "proved"
    assert any("does not use the given function" in line for line in other.argument)


def test_orbit_that_refutes_persistence_dies_out_in_scipy():
    found = finding(SIR, persistent=["I"], set={"beta": 0.05, "gamma": 0.5, "mu": 0.5})
    assert found.verdict == "refuted"
    start = [float(sympy.Rational(found.counterexample[name])) for name in "SI"]
    end = solve_ivp(
        lambda _, x: [0.5 - 0.05 * x[0] * x[1] - 0.5 * x[0], 0.05 * x[0] * x[1] - x[1]],
        (0, 60),
        start,
        atol=1e-30,
    )
    assert min(start) > 0
    assert np.abs(end.y[1, -1]) < 1e-15


FALSE_CLAIMS = {
    "a centre is stable but attracts nothing": (
        amounts(x="x*(1 - y)", y="y*(x - 1)"),
        {"globally_stable": [1, 1], "region": ["x > 0", "y > 0"]},
    ),
    "a function that is not proper bounds no orbit": (
        real(x="-x + 2*x*y", y="-y + 2*x*y"),
        {"globally_stable": [0, 0], "using": "x^2/(1 + x^2) + y^2"},
    ),
    "an orbit may escape though the only equilibrium is stable": (
        real(x="-x + x^2*y", y="-y"),
        {"globally_stable": [0, 0]},
    ),
    "a point may attract everything and be unstable": (
        real(x="x^2 - y^2", y="2*x*y"),
        {"globally_stable": [0, 0], "region": "y > 0"},
    ),
    "the boundary holds another equilibrium": (amounts(x="x*(1 - x)"), {"globally_stable": [1]}),
    "orbits are not unique at a root": (amounts(x="sqrt(x) - x"), {"eventually": "x = 1"}),
    "a limit that is reached is not a strict bound": (amounts(x="1 - x"), {"eventually": "x < 1"}),
    "a rate that vanishes nowhere beyond a level bounds nothing": (
        amounts(x="1/(1 + x)"),
        {"eventually": "x <= 5"},
    ),
    "a conserved total has no uniform bound": (amounts(x="y - x", y="x - y"), {"persistent": ["x"]}),
    "neutral cycles come as near to the boundary as one likes": (
        amounts(x="x*(1 - y)", y="y*(x - 1)"),
        {"persistent": ["x"]},
    ),
    "a heteroclinic cycle attracts though each species can invade": (
        amounts(x="x*(1 - x - 0.8*y - 1.5*z)", y="y*(1 - y - 0.8*z - 1.5*x)", z="z*(1 - z - 0.8*x - 1.5*y)"),
        {"persistent": ["x"]},
    ),
    "an Allee effect defeats persistence": (amounts(x="x*(x - 0.2)*(1 - x)"), {"persistent": ["x"]}),
    "a divergence of one sign on a ring allows a cycle": (
        real(x="x - y - x*(x^2 + y^2)", y="x + y - y*(x^2 + y^2)"),
        {"cycles": "none", "region": "x^2 + y^2 > 0.6"},
    ),
    "a cycle need not lie in the region": (
        real(x="x - y - x*(x^2 + y^2)", y="x + y - y*(x^2 + y^2)"),
        {"cycles": "some", "region": "x^2 + y^2 < 0.5"},
    ),
}
QUICK_FALSE = {"the boundary holds another equilibrium", "a limit that is reached is not a strict bound"}


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=() if name in QUICK_FALSE else pytest.mark.slow) for name in FALSE_CLAIMS],
)
def test_claim_that_lacks_one_hypothesis_has_no_proof(name):
    model, claim = FALSE_CLAIMS[name]
    found = finding(model, budget=8, **claim)
    assert found.error is None
    assert found.verdict != "proved"
    assert "neither is trusted" not in found.reason


@pytest.mark.parametrize(
    ("model", "claim"),
    [
        (real(x="y", y="-x - 1e-9*y"), {"globally_stable": [0, 0]}),
        (real(x="y", y="-x - 1e-9*y"), {"cycles": "none"}),
        (amounts(x="1e-20 - tanh(x)"), {"persistent": ["x"]}),
        (amounts(x="-1e-12*sin(x)^2*x - 1e-12*x", y="1 - y"), {"eventually": "x = 0"}),
    ],
)
@pytest.mark.slow
def test_true_claim_that_simulation_cannot_resolve_is_not_refuted(model, claim):
    assert finding(model, budget=8, **claim).verdict != "refuted"


@pytest.mark.parametrize(
    ("proof", "model", "claim"),
    [
        ("globally_stable", real(x="-x + 100*x^3*y^2", y="-y"), {"globally_stable": [0, 0]}),
        (
            "eventually",
            real(x="x - y - x*(x^2 + y^2)", y="x + y - y*(x^2 + y^2)"),
            {"eventually": "x <= 0.5"},
        ),
        ("persistent", amounts(x="-x"), {"persistent": ["x"]}),
        ("no_cycle", amounts(x="x*(1 - y)", y="y*(x - 1)"), {"cycles": "none"}),
        ("some_cycle", real(x="-x", y="-y"), {"cycles": "some"}),
    ],
)
def test_simulation_overrules_a_wrong_proof(proof, model, claim, monkeypatch):
    monkeypatch.setattr(statements, proof, lambda *_, **__: statements.Proof([]))
    found = finding(model, **claim)
    assert (found.verdict, "neither is trusted" in found.reason) == ("undecided", True)


@pytest.mark.parametrize(
    ("reduction", "model", "claim"),
    [
        ("transcritical", SIR, {"bifurcation": "backward", "at": [1, 0], "in": "beta"}),
        (
            "hopf",
            real(x="a*x - y - x^3", y="x + a*y") | {"parameters": {"a": 0}},
            {"bifurcation": "subcritical", "at": [0, 0], "in": "a"},
        ),
    ],
)
def test_what_is_born_overrules_a_wrong_coefficient(reduction, model, claim, monkeypatch):
    assert finding(model, **claim).verdict == "refuted"
    monkeypatch.setattr(
        normal_forms, reduction, lambda *_: normal_forms.NormalForm(coefficients=[sympy.S.One])
    )
    found = finding(model, **claim)
    assert (found.verdict, "neither is trusted" in found.reason) == ("undecided", True)


def test_a_root_at_the_boundary_does_not_break_the_simulation():
    assert finding(amounts(x="x*(1 - sqrt(x))"), budget=4, persistent=["x"]).verdict in (
        "proved",
        "supported",
    )


def test_a_centre_has_no_direction():
    model = amounts(x="x*(a - y)", y="y*(x - 1)") | {"parameters": {"a": 1}}
    found = finding(model, bifurcation="supercritical", at=[1, "a"], **{"in": "a"})
    assert found.verdict == "undecided"


def test_implicit_state_that_may_not_exist_is_not_globally_stable():
    assert finding(SIR, globally_stable={"where": "I > 0"}, region="I > 0").verdict == "refuted"
    each = finding(SIR, stable={"where": "I > 0"})
    assert each.verdict == "proved"
    assert "agrees" in each.argument[-1]


def test_global_stability_picks_its_region():
    system, (beta, gamma, mu) = dynsys.load(SIR).system, map(symbol, ("beta", "gamma", "mu"))
    R = beta / (gamma + mu)
    assert global_stability(system, (1, 0), [R <= 1]).region == ()
    assert (symbol("I") > 0) in global_stability(system, (1 / R, mu * (R - 1) / beta), [R > 1]).region
    assert global_stability(system, (1, 0), [R > 1]) is None


@pytest.mark.parametrize(
    ("claim", "words"),
    [
        ({"globally_stable": [1, 0], "region": "I > 0 or S > 0"}, 'no "or"'),
        ({"globally_stable": [1, 0], "if": "t > 1"}, "about the parameters"),
        ({"globally_stable": [1, 0], "using": "abs(I)"}, "jump or a corner"),
        ({"globally_stable": {"S": "S", "I": 0}}, "left free"),
        ({"globally_stable": [1, 0], "iff": ABOVE}, "does not go with"),
        ({"eventually": "I <= 1", "if": "I > 0"}, '"region"'),
        ({"eventually": "beta > 1"}, "holds no state"),
        ({"persistent": ["J"]}, "unknown name"),
        ({"cycles": "two"}, "not one of the choices"),
        ({"bifurcation": "forward", "at": [1, 0]}, 'needs "in"'),
        ({"bifurcation": "forward", "at": [1, 0], "in": "S"}, "not a parameter"),
        ({"equilibrium": {"where": "I > 0"}}, ">= 1"),
        ({"stable": {"where": "I > 0", "S": 1}}, "stands alone"),
        (
            {"states": {"X": {"where": "I > 0"}}, "inequality": "diff(at(I, X), beta) = 0"},
            "cannot be used here",
        ),
    ],
)
def test_malformed_global_claim_names_its_fault(claim, words):
    assert words in finding(SIR, **claim).error


def test_counterexample_for_an_implicit_state_is_an_equilibrium():
    growth = "m*S*x/(K + S + S^2)"
    model = amounts(S=f"D*(S0 - S) - {growth}", x=f"{growth} - D*x")
    model["parameters"] = {"D": 0.2, "S0": 8, "m": 1, "K": 1}
    found = finding(model, stable={"where": "x > 0"}).counterexample
    assert found.keys() == {"D", "K", "S0", "m", "S_e", "x_e"}
    D, K, S0, m, S, x = (sympy.S(found[name]) for name in ("D", "K", "S0", "m", "S_e", "x_e"))
    assert (m * S / (K + S + S**2), S + x) == (D, S0)


def test_backward_bifurcation_refutes_extinction_below_the_threshold():
    model = amounts(I="b*I*(1 - I) - g*I - r*I/(1 + a*I)") | {"parameters": {"b": 2, "g": 1, "r": 1, "a": 2}}
    found = finding(model, budget=5, globally_stable=[0], **{"if": "b < g + r"})
    assert found.verdict == "refuted"
    b, g, r, a, infected = (sympy.S(found.counterexample[name]) for name in "bgraI")
    assert b < g + r and infected > 0
    assert sympy.simplify(b * (1 - infected) - g - r / (1 + a * infected)) == 0
