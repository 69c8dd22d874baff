"""Verdicts on claims whose truth is known from textbooks or from the papers' errata."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
import sympy

import dynsys

TEXTBOOK = [
    pytest.param(path, claim["id"], id=f"{path.stem}:{claim['id']}")
    for path in sorted(Path(__file__).with_name("textbook").glob("*.toml"))
    for claim in tomllib.loads(path.read_text(encoding="utf-8"))["claim"]
]
ERRATA = ("two-equilibria", "a3-stability", "no-complex-roots", "b7", "three-year-cycle", "torus-breakdown")


@pytest.mark.parametrize(("path", "name"), TEXTBOOK)
def test_true_textbook_claim_is_proved_and_false_one_refuted(path, name):
    [finding] = dynsys.verify(path, only=name)
    assert finding.verdict == ("proved" if name.startswith("true") else "refuted")
    assert finding.argument


@pytest.fixture(scope="module")
def ciddio():
    return dynsys.verify("ciddio2015")


def test_the_six_errata_of_ciddio_are_refuted_and_nothing_else(ciddio):
    assert {name for name, verdict in ciddio.verdicts.items() if verdict == "refuted"} == set(ERRATA)


def test_every_other_exact_claim_of_ciddio_is_proved(ciddio):
    others = {name: verdict for name, verdict in ciddio.verdicts.items() if name not in ERRATA}
    assert others.pop("period-doubling-chaos") == "supported"
    assert set(others.values()) == {"proved"}
    assert {"eq8", "eq9", "eq10", "b3", "b4", "b5", "b6"} <= set(others)


def test_counterexample_to_real_roots_gives_the_cubic_complex_roots(ciddio):
    p = {
        name: float(sympy.Rational(value))
        for name, value in ciddio["no-complex-roots"].counterexample.items()
    }
    assert p["nu0"] > p["mu_S"] and all(value > 0 for name, value in p.items() if name != "epsilon")
    snails = (p["nu0"] - p["mu_S"]) / (p["nu0"] * p["gamma"])
    cubic = np.poly([-p["mu_H"] - p["mu_P"], -p["mu_S"] - p["d_S"] - p["delta"], -p["mu_S"] - p["d_S"]])
    cubic[-1] -= p["chi"] * p["beta"] * p["sigma"] * p["H"] * p["delta"] * snails
    assert np.abs(np.roots(cubic).imag).max() > 1e-3


def test_refuted_period_is_shown_beside_the_true_one(ciddio):
    # 9.352780 years of 365 days, by AUTO-07p.
    assert any("3413.76" in line for line in ciddio["three-year-cycle"].argument)


def test_the_four_slips_of_oliveira_prado_are_refuted_and_the_rest_proved():
    verdicts = dynsys.verify("oliveira-prado").verdicts
    slips = {"origin-eigenvector", "flux", "last-gamma", "no-treatment"}
    assert verdicts == {name: "refuted" if name in slips else "proved" for name in {*verdicts, *slips}}


def test_the_closed_forms_of_cohen_are_proved_without_provisos():
    findings = dynsys.verify("cohen1977")
    assert {(finding.verdict, len(finding.provisos)) for finding in findings} == {("proved", 0)}
    assert "two-stage-equal-rates" in findings.verdicts
