"""Reading claims files, the verdicts short of proof, the command, and the reports."""

import json
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dynsys

SIS = {
    "parameters": {"beta": 2, "gamma": 1},
    "equations": {"I": "beta*I*(1 - I) - gamma*I"},
    "initial": {"I": 0.1},
}
GOOD = {"id": "good", "stable": [0], "iff": "beta < gamma"}


def finding(**claim):
    return dynsys.verify({"model": SIS, "symbols": ["u", "v"], "claim": [claim]}).claims[0]


@pytest.mark.parametrize(
    ("claim", "message"),
    [
        ({"identity": "gama = 1"}, 'claim bad.identity: unknown name "gama". Did you mean "gamma"?'),
        ({"identity": "beta + 1"}, "claim bad.identity: this is not a condition"),
        ({"identity": "(beta = 1"}, "never closed"),
        ({"stabel": [0]}, 'claim bad.stabel: unknown key "stabel". Did you mean "stable"?'),
        ({"source": "Eq. 1"}, "nothing is claimed"),
        ({"stable": [0], "unstable": [0]}, "are two claims"),
        ({"stable": [0], "within": 1}, 'claim bad.within: this does not go with "stable"'),
        ({"stable": "X"}, 'no state is named "X"'),
        ({"stable": [0, 0]}, "Give one for each of I"),
        ({"stable": [0], "if": "beta < 1", "iff": "beta < 2"}, "Keep one"),
        ({"stable": [0], "if": []}, "the list is empty"),
        ({"equilibrium": {"J": 0}}, 'claim bad.equilibrium.J: "J" is not a state'),
        ({"equilibrium": {"I": "2*I"}}, "in a circle"),
        ({"equilibria": 1.5}, "give a whole number"),
        ({"jacobian": [[1, 2]]}, "give 1 rows of 1 entries"),
        ({"coefficients": {"2": 0}}, "the keys are the numbers 1 to 1"),
        ({"increasing": "beta"}, 'needs "in" as well'),
        ({"value": "beta", "equals": 2}, 'needs "within" as well'),
        ({"value": "I", "equals": 2, "within": 1}, "I has no value here"),
        ({"attractor": "strange"}, "not one of the choices"),
        ({"identity": "R = 1", "let": {"R": "Q", "Q": "R"}}, "circular (R -> Q -> R)"),
        ({"identity": "1/(beta - gamma) = 1", "set": {"beta": "gamma"}}, "no finite real value"),
        ({"equilibria": 1, "assume": "I > 0"}, 'Put it in "among"'),
        ({"invariant": "I > 0"}, "give a closed region"),
        ({"identity": "diff(abs(I), I) = 1"}, "may have no derivative"),
        ({"stable": [0], "model": "missing.toml"}, "claim bad.model: missing.toml"),
        ({"identity": "__import__('os').getcwd() = 1"}, "claim bad.identity: unexpected"),
    ],
)
def test_malformed_claim_is_named_with_its_place_and_the_others_still_run(claim, message):
    result = dynsys.verify({"model": SIS, "claim": [{"id": "bad", **claim}, GOOD]})
    assert result.verdicts == {"bad": "undecided", "good": "proved"}
    assert message in result["bad"].error


def test_fault_in_a_named_formula_touches_only_the_claims_that_use_it():
    claims = [{"id": "bad", "inequality": "R > 0"}, GOOD]
    result = dynsys.verify({"model": SIS, "let": {"R": "beta/"}, "claim": claims})
    assert result["bad"].error.startswith("claims, claim bad: let.R: ")
    assert result["good"].verdict == "proved"


def test_claim_without_an_id_is_picked_by_its_number():
    claims = [{"stable": [0]}, {"equilibrium": [0]}]
    assert dynsys.verify({"model": SIS, "claim": claims}, only=2).verdicts == {"2": "proved"}


def test_repeated_id_is_malformed():
    first, second = dynsys.verify({"model": SIS, "claim": [GOOD, GOOD]})
    assert first.verdict == "proved" and "id of an earlier one" in second.error


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"model": SIS}, "there is no claim"),
        ({"claims": [GOOD]}, 'Did you mean "claim"?'),
        (SIS, "this is a model"),
        ({"model": "snial", "claim": [GOOD]}, 'Did you mean "snail"?'),
    ],
)
def test_fault_in_the_whole_file_is_an_input_error(content, message):
    with pytest.raises(dynsys.InputError) as error:
        dynsys.verify(content)
    assert message in str(error.value)


_KEYS = (
    "identity stable equilibria jacobian eigenvalues eigenvalue R0 solution invariant decreasing hopf value"
)
_OPTIONS = (
    "if iff at in set assume let symbols states among from eigenvector equals within infected at_values"
)
_leaves = st.sampled_from([0, -1, 0.5, True, "", "I", "beta", "I >= 0", "1/0", "sqrt(-beta)", "t", "1 = 1"])
_values = st.recursive(
    _leaves,
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(["I", "beta", "1"]), inner),
    max_leaves=3,
)


@settings(max_examples=200)
@given(
    st.sampled_from(_KEYS.split()),
    _values,
    st.dictionaries(st.sampled_from(_OPTIONS.split()), _values, max_size=2),
)
def test_any_table_gets_a_verdict_and_a_report(kind, subject, options):
    result = dynsys.verify({"model": SIS, "claim": [{kind: subject, **options}]}, budget=1)
    [found] = result
    assert ("malformed" if found.error else found.verdict) in result.summary()


def test_contradictory_assumptions_prove_nothing():
    assert finding(identity="u = 2", assume=["u > 1", "u < 0"]).verdict == "undecided"
    assert finding(identity="u = 2", assume=["v > 1", "v < 0"]).verdict == "undecided"
    assert finding(identity="u = 2", **{"if": "v^2 < 0"}).verdict == "undecided"


def test_division_by_zero_limits_a_proof_and_says_so():
    found = finding(identity="(u^2 - v^2)/(u - v) = u + v")
    assert (found.verdict, found.provisos) == ("proved", ["u - v != 0"])


def test_root_that_may_be_imaginary_is_undecided():
    assert finding(inequality="sqrt(u) + 1 > 0").verdict == "undecided"


def test_sampling_alone_gives_supported():
    assert finding(inequality="erf(u) <= 2*u", assume="u >= 0").verdict == "supported"


def test_counterexample_whose_check_outlasts_the_budget_leaves_the_claim_undecided(monkeypatch):
    """The claim fails only at u = ±√2, where the value must be proved to be exactly zero."""

    def endless(_):
        while True:
            pass

    claims = {"symbols": list("abcdefu"), "claim": [{"inequality": "(u^2 - 2)^2*(1 + (a*b*c*d*e*f)^2) > 0"}]}
    assert dynsys.verify(claims).claims[0].verdict == "refuted"
    monkeypatch.setattr("symbolic.claims.evaluation._is_zero", endless)
    [found] = dynsys.verify(claims, budget=2)
    assert found.verdict == "undecided" and "could not be checked" in found.reason


def test_state_that_is_no_equilibrium_is_not_stable():
    assert finding(stable=[1]).verdict == "refuted"
    assert finding(stable=[1], only_if="beta > 0").verdict == "refuted"


def test_state_named_in_a_condition_has_its_value_at_the_equilibrium():
    assert finding(stable=["1 - gamma/beta"], iff="I > 0").verdict == "proved"
    assert finding(stable=["1 - gamma/beta"], assume="I > 0").verdict == "proved"
    assert finding(stable=["1 - gamma/beta"]).verdict == "refuted"


def test_derivative_of_one_sign_does_not_prove_monotony_across_a_distant_pole():
    assert finding(decreasing="1/(u - 1000)", **{"in": "u"}).verdict == "refuted"
    assert finding(increasing="tan(u)", **{"in": "u"}).verdict == "refuted"


def test_counterexample_gives_every_parameter_a_value():
    found = finding(eigenvalues=["beta"], at=[0])
    assert set(found.counterexample) == {"beta", "gamma"}
    assert "Derived: the eigenvalues are beta - gamma" in found.argument


def test_stated_bound_replaces_the_default_sign():
    assert finding(inequality="beta > 0").verdict == "proved"
    assert finding(inequality="beta > 0", assume="beta < 3").verdict == "proved"
    assert finding(inequality="beta > 0", assume="beta >= 0").counterexample["beta"] == "0"


def test_R0_per_cycle_is_not_refuted_for_differing_from_R0_per_generation():
    model = {"parameters": {"a": 2, "b": 3}, "equations": {"x": "a*z*(1 - x) - x", "z": "b*x*(1 - z) - z"}}
    [found] = dynsys.verify({"model": model, "claim": [{"R0": "a*b"}]})
    assert found.verdict == "undecided" and "new_infections" in found.reason


def test_refutation_shows_the_derived_formula_beside_the_claimed():
    lines = [line.strip() for line in finding(jacobian=[["beta + gamma"]], at=[0]).argument]
    assert {"Claimed: beta + gamma", "Derived: beta - gamma"} <= set(lines)


def _run(*arguments, folder):
    command = [sys.executable, "-m", "dynsys", "verify", *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, encoding="utf-8", check=False)


@pytest.mark.parametrize(
    ("formula", "status", "verdict"), [("k", 0, "proved"), ("2*k", 1, "refuted"), ("q", 2, "undecided")]
)
def test_exit_status_tells_proved_from_refuted_from_malformed(tmp_path, formula, status, verdict):
    (tmp_path / "paper").mkdir()
    (tmp_path / "paper/decay.toml").write_text('[parameters]\nk = 1\n[equations]\nx = "k - x"\n')
    (tmp_path / "paper/c.toml").write_text(
        f'model = "decay.toml"\n[[claim]]\nid = "x"\nequilibrium = ["{formula}"]\n'
    )
    done = _run("paper/c.toml", "--json", folder=tmp_path)
    assert (done.returncode, json.loads(done.stdout)["claims"][0]["verdict"]) == (status, verdict)


def test_saved_report_loads_back_and_keeps_text_as_text(tmp_path):
    result = dynsys.verify({"model": SIS, "claim": [{**GOOD, "id": "<b>50%_&", "note": r"\input{x}"}]})
    assert {path.suffix for path in result.save(tmp_path)} == {".json", ".txt", ".html", ".tex"}
    loaded = dynsys.Verification.load(tmp_path)
    assert (loaded.summary(), loaded.to_dict()) == (result.summary(), result.to_dict())
    assert "<b>" not in result._repr_html_() and "&lt;b&gt;" in (tmp_path / "verification.html").read_text(
        "utf-8"
    )
    assert r"\input" not in (tmp_path / "verification.tex").read_text("utf-8")


def test_stability_on_a_line_of_equilibria_is_left_undecided():
    model = {"parameters": {"b": 1, "g": 2}, "equations": {"S": "-b*S*I", "I": "b*S*I - g*I"}}
    claims = [{"stable": [1, 0], "if": "b < g"}, {"stable": [1, 0], "if": "b > g"}]
    assert [found.verdict for found in dynsys.verify({"model": model, "claim": claims})] == [
        "undecided",
        "refuted",
    ]
