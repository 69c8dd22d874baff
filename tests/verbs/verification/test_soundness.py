"""Claims that are easily translated into something weaker, and the witness that guards the translation."""

from dataclasses import replace

import pytest
import sympy

import dynsys
from dynsys.verbs.verification import judging
from symbolic.claims.goals import Outcome
from symbolic.claims.kinds import KINDS
from symbolic.signs import elimination, prove, prover

CENTRE = {"parameters": {"a": 1}, "equations": {"x": "a*x - x*y", "y": "x*y - y"}}
FITZHUGH = {"parameters": {"a": 1}, "equations": {"x": "y + x - x^3/3", "y": "a - x"}}
HARVESTED = {
    "parameters": {"r": 2, "b": 3, "h": 1, "g": 1},
    "equations": {"S": "r*S*(1 - S) - b*S*I - h*S", "I": "b*S*I - g*I"},
}
HILL = {"parameters": {"a": 3, "n": 2}, "equations": {"x": "a*x^n/(1 + x^n) - x"}, "domain": "nonnegative"}
SIS = {"parameters": {"b": 2, "g": 1}, "equations": {"I": "b*I*(1 - I) - g*I"}, "initial": {"I": 0.1}}


def line(equation, start=0):
    return {"equations": {"x": equation}, "initial": {"x": start}, "domain": "real"}


def finding(model=None, **claim):
    claim = {key.rstrip("_"): value for key, value in claim.items()}
    file = {"symbols": ["u", "v"], "claim": [claim]} | ({"model": model} if model else {})
    return dynsys.verify(file, budget=4).claims[0]


def test_centre_for_every_parameter_is_no_hopf_bifurcation():
    found = finding(CENTRE, hopf=[1, 1], if_="a = 1", in_="a")
    assert (found.verdict, found.counterexample) == ("refuted", {"a": "1"})


@pytest.mark.parametrize("key", ["if", "iff"])
def test_crossing_speed_is_taken_along_the_branch(key):
    assert finding(FITZHUGH, hopf=[1, "-2/3"], in_="a", **{key: "a = 1"}).verdict == "proved"


def test_counterexample_to_a_frequency_meets_the_condition():
    model = {"parameters": {"a": 1, "w": 1}, "equations": {"x": "(a - 1)*x - w*y", "y": "w*x + (a - 1)*y"}}
    assert finding(model, hopf=[0, 0], frequency=2, if_=["a = 1", "w = 2"]).verdict == "proved"
    found = finding(model, hopf=[0, 0], frequency=2, if_=["a = 1", "w > 5"])
    assert found.verdict == "refuted" and sympy.Rational(found.counterexample["w"]) > 5


def test_orbits_leave_a_region_where_its_formula_ends():
    assert finding(line("-1"), invariant="sqrt(x) <= 1").counterexample == {"x": "0"}
    assert finding(line("1 - 2*x"), invariant="sqrt(x) <= 1").verdict != "refuted"
    assert finding({**line("x - 2"), "kind": "map"}, invariant="sqrt(x) <= 1").verdict == "refuted"


@pytest.mark.parametrize(("equation", "region"), [("-1", "log(x) <= 0"), ("1", "1/x <= 1")])
def test_orbits_leave_a_region_through_a_pole(equation, region):
    assert finding(line(equation), invariant=region).verdict in ("undecided", "refuted")


def test_pole_that_no_orbit_reaches_does_not_spoil_a_region():
    assert finding(line("-x"), invariant="log(x) <= 0").verdict == "proved"


def test_function_that_jumps_is_not_monotone_for_having_a_derivative_of_one_sign():
    assert finding(decreasing="atan2(u, -1)", in_="u").verdict == "refuted"
    assert finding(decreasing="atan2(u, -1)", in_="u", assume="u > 0").verdict == "proved"


def test_R0_needs_a_feasible_disease_free_state():
    found = finding(HARVESTED, R0="b*abs(r - h)/(r*g)")
    assert found.verdict == "undecided" and "not negative" in found.reason
    assert finding(HARVESTED, R0="b*abs(r - h)/(r*g)", assume="r > h").verdict == "proved"


def test_R0_needs_a_state_that_is_stable_without_infection():
    model = {**HARVESTED, "equations": {"S": "r*S*(1 - S)*(S - h) - b*S*I", "I": "b*S*I - g*I"}}
    found = finding(model, R0="b*h/g", at=["h", 0], assume="h < 1", infected="I")
    assert found.verdict == "undecided" and "stable in the absence of infection" in found.reason


def test_solution_that_jumps_at_a_pole_is_refuted_beyond_it():
    found = finding(line("1"), solution={"x": "atan(tan(t))"})
    assert found.verdict == "refuted" and sympy.Rational(found.counterexample["t"]) > sympy.pi / 2


def test_solution_that_blows_up_is_proved_only_until_it_does():
    assert finding(line("x^2", 1), solution={"x": "1/(1 - t)"}).verdict == "undecided"
    assert finding(line("x^2", 1), solution={"x": "1/(1 - t)"}, assume="t < 1").verdict == "proved"
    assert "runs from time 0" in finding(line("x^2", 1), solution={"x": "1/(1 - t)"}, assume="t > 1").error


@pytest.mark.parametrize(
    "claim",
    [
        {"identity": "if(u == 1, 0, (u^2 - 1)/(u - 1)) = u + 1"},
        {"inequality": ["(u - 1)^2 > 0", "1/(u - 1)^2 > 0"]},
        {"inequality": "u != 1", "if": "u > 0 or 1/(u - 1) < -5"},
    ],
)
def test_proviso_never_hides_a_place_where_the_claim_is_defined_and_false(claim):
    assert finding(**claim).counterexample == {"u": "1"}


def test_pole_in_a_branch_that_is_not_taken_is_no_proviso():
    found = finding(identity="if(u == 1, 2, (u^2 - 1)/(u - 1)) = u + 1")
    assert (found.verdict, found.provisos) == ("proved", [])


@pytest.mark.parametrize("statement", ["sqrt(u)^2 >= 0", "sqrt(u)^2 = u", "exp(log(u)) >= 0"])
def test_root_that_cancels_must_still_be_real(statement):
    found = finding(inequality=statement)
    assert found.verdict == "undecided" and found.argument[0].endswith("u >= 0")
    assert finding(inequality=statement, assume="u > 0").verdict == "proved"


def test_spiral_too_slow_to_tell_is_undecided():
    model = {"equations": {"x": "y", "y": "-x - 1e-9*y"}, "initial": {"x": 1, "y": 0}}
    assert finding(model, attractor="equilibrium").verdict == "undecided"


def test_root_of_the_square_of_a_positive_parameter_has_a_derivative():
    model = {"parameters": dict.fromkeys(["m", "a", "b", "c", "r", "mu"], 1), "equations": {"x": "-x"}}
    let = {"R": "sqrt(m*a^2*b*c/(r*mu))"}
    assert finding(model, identity="diff(R, a) = R/a", let=let).verdict == "proved"
    assert "no derivative" in finding(model, identity="diff(R, a) = R/a", let=let, symbols="a").error


def test_stability_at_a_power_of_zero_depends_on_the_exponent():
    assert finding(HILL, stable=[0], if_="n > 1").verdict == "proved"
    assert finding(HILL, stable=[0], assume="n >= 1").counterexample["n"] == "1"
    assert finding(HILL, stable=[0], assume="n != 1").verdict == "undecided"


@pytest.mark.parametrize(("count", "verdict"), [(">= 1", "proved"), ("< 3", "proved"), ("<= 1", "refuted")])
def test_number_of_equilibria_may_be_bounded(count, verdict):
    assert finding(SIS, equilibria=count).verdict == verdict


BRUSSELATOR = {"parameters": {"b": 2}, "equations": {"x": "1 - (b + 1)*x + x^2*y", "y": "b*x - x^2*y"}}
TRUE_AND_FALSE = [
    (SIS, {}, "identity", "rate(log(I)) = b*(1 - I) - g", "rate(log(I)) = b - g"),
    (SIS, {}, "inequality", "b + g > b", "b > g"),
    (SIS, {"in": "b"}, "increasing", "b/g", "g/b"),
    (SIS, {"equals": 2, "within": "1%"}, "value", "b/g", "g/b"),
    (SIS, {}, "equilibrium", ["1 - g/b"], ["g/b"]),
    (SIS, {"if": "b > g"}, "equilibria", 2, 1),
    (SIS, {"if": "b > g"}, "equilibria", [[0], ["1 - g/b"]], [[0]]),
    (SIS, {"at": [0]}, "jacobian", [["b - g"]], [["b"]]),
    (SIS, {"at": [0]}, "coefficients", ["g - b"], ["b - g"]),
    (SIS, {"at": [0]}, "characteristic", "lambda - b + g", "lambda + b - g"),
    (SIS, {"at": [0]}, "eigenvalues", ["b - g"], ["g"]),
    (SIS, {"at": [0]}, "eigenvalue", "b - g", "g"),
    (SIS, {"if": "b > g"}, "stable", ["1 - g/b"], [0]),
    (SIS, {"if": "b > g"}, "unstable", [0], ["1 - g/b"]),
    (CENTRE, {}, "saddle", [0, 0], [1, "a"]),
    (CENTRE, {}, "real_eigenvalues", [0, 0], [1, "a"]),
    (BRUSSELATOR, {"hopf": [1, "b"], "in": "b"}, "if", "b = 2", "b = 3"),
    (CENTRE, {"hopf": [1, "a"], "symbols": "k"}, "frequency", "sqrt(a)", "2*a"),
    (SIS, {}, "R0", "b/g", "b/(2*g)"),
    (line("-x", 1), {}, "solution", ["exp(-t)"], ["1/(1 + t)"]),
    (SIS, {}, "invariant", "0 <= I <= 1", "0 <= I <= 1/4"),
]


@pytest.mark.parametrize(("model", "more", "key", "true", "false"), TRUE_AND_FALSE)
def test_witness_stops_a_translation_that_says_nothing(monkeypatch, model, more, key, true, false):
    def emptied(entry, scope, read):
        return replace(read(entry, scope), goals=[])

    for name, kind in KINDS.items():
        monkeypatch.setitem(KINDS, name, kind._replace(read=lambda e, s, read=kind.read: emptied(e, s, read)))
    assert "agrees at" in finding(model, **more, **{key: true}).argument[-1]
    found = finding(model, **more, **{key: false})
    assert found.verdict == "undecided" and "disagree" in found.reason


@pytest.mark.parametrize(("model", "more", "key", "true", "false"), TRUE_AND_FALSE)
def test_witness_stops_a_counterexample_at_which_the_claim_is_true(
    monkeypatch, model, more, key, true, false
):
    def refuted(claim, scope, seconds):
        later = {sympy.Symbol("b'"): sympy.Integer(3)}
        return Outcome("refuted", "", [], scope.model.exact_values() | later)

    monkeypatch.setattr(judging, "decide", refuted)
    assert finding(model, **more, **{key: true}).verdict == "undecided"


def test_witness_follows_the_equilibrium_to_see_that_a_pair_does_not_cross(monkeypatch):
    monkeypatch.setattr(judging, "decide", lambda *_: Outcome("proved", ""))
    assert finding(CENTRE, hopf=[1, 1], if_="a = 1", in_="a").verdict == "undecided"
    assert finding(line("-1"), invariant="sqrt(x) <= 1").verdict == "undecided"


def test_z3_stops_a_slip_in_elimination(monkeypatch):
    x, y = sympy.symbols("x y", real=True)
    monkeypatch.setattr(prover, "contradiction", lambda *_: [elimination.Step("A slip.")])
    assert prove(x > y, [x > 1])
    assert prove(x > y, [x > 1], checked=True) is None
