"""A true formula with one sign flipped, or one factor doubled, is never proved or supported."""

import copy
import re
import tomllib
from importlib.resources import files

import pytest

import dynsys
from symbolic.claims.refutation import NO_WITNESS

# For each proved claim: its own keys, and the file's named formulas, in which any change makes it false.
FORMULAS = {
    "ciddio2015": {
        "eq8": ["S0"],
        "eq9": ["S_e", "I_e", "P_e", "E_e"],
        "endemic-feasible": ["iff", "S0"],
        "exchange-of-stability": ["S_e"],
        "eq10": ["iff"],
        "a1": ["jacobian", "f"],
        "a3": ["characteristic"],
        "a4": ["characteristic", "a1", "a2", "a3"],
        "a3-stability-corrected": ["a3"],
        "a3-feasibility": ["a3"],
        "b1": ["jacobian"],
        "b3": ["b1"],
        "b4": ["b2"],
        "b5": ["b3"],
        "b6": ["b4"],
        "b7-corrected": ["b4"],
        "b8": ["b4"],
    },
    "oliveira-prado": {
        "logistic-total": ["identity"],
        "outer-flux": ["identity"],
        "equilibria": ["p0_e", "p1_e"],
        "origin-eigenvalues": ["eigenvalues"],
        "origin-eigenvector-corrected": ["eigenvalue"],
        "endemic-eigenvalues": ["eigenvalues"],
        "flux-corrected": ["identity"],
        "flux-sign": ["iff"],
        "limit-prevalence": ["L"],
        "prevalence-equation": ["identity"],
        "derivatives": ["L"],
    },
    "cohen1977": {
        "simple": ["solution"],
        "cohort-size": ["identity"],
        "two-stage": ["solution", "unequal"],
        "two-stage-equal-rates": ["solution", "equal"],
        "peak": ["peak"],
        "reversible": ["solution"],
    },
}
_SIGN_OR_FACTOR = re.compile(r"[-+]|\b[A-Za-z]\w*\b(?!\()|(?<![\w^.])[1-9]\d*\b")


def variants(value):
    """Every copy of a formula, or of a list or table of them, with one change."""
    if isinstance(value, str):
        for match in _SIGN_OR_FACTOR.finditer(value):
            changed = {"+": "-", "-": "+"}.get(match[0], f"(2*{match[0]})")
            yield value[: match.start()] + changed + value[match.end() :]
    elif isinstance(value, list | dict):
        for key in value if isinstance(value, dict) else range(len(value)):
            for variant in variants(value[key]):
                changed = copy.copy(value)
                changed[key] = variant
                yield changed


def mutants(study, name):
    file = tomllib.loads((files("dynsys.verbs.verification") / "claims" / f"{study}.toml").read_text("utf-8"))
    [claim] = [claim for claim in file["claim"] if claim["id"] == name]
    for key in FORMULAS[study][name]:
        if key in claim:
            yield from ({**file, "claim": [{**claim, key: v}]} for v in variants(claim[key]))
        else:
            yield from ({**file, "claim": [{**claim, "let": {key: v}}]} for v in variants(file["let"][key]))


CLAIMS = [(study, name) for study, names in FORMULAS.items() for name in names]


def survivors(files):
    """The mutants that are not refuted, apart from any whose changed condition no values can meet."""
    assert files
    findings = [(file["claim"], dynsys.verify(file).claims[0]) for file in files]
    return [claim for claim, found in findings if found.verdict != "refuted" and found.reason != NO_WITNESS]


@pytest.mark.parametrize(("study", "name"), CLAIMS)
def test_first_and_last_mutant_of_a_true_claim_do_not_survive(study, name):
    first, *_, last = mutants(study, name)
    assert survivors([first, last]) == []


@pytest.mark.slow
@pytest.mark.parametrize(("study", "name"), CLAIMS)
def test_no_mutant_of_a_true_claim_survives(study, name):
    assert survivors(list(mutants(study, name))) == []
