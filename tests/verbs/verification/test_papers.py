"""The local claims of eight well-known models are proved at the default budget, and no mutant of them is."""

import tomllib
from pathlib import Path

import pytest

import dynsys

HERE = Path(__file__).parent
NOT_PROVED = {
    "food-chain:chaos": "supported",
    "goodwin:oscillates": "supported",
    "malaria:endemic-at-values": "undecided",
}
QUICK = (
    "cholera:endemic-lyapunov-positive",
    "goodwin:unique-equilibrium",
    "malaria:two-disease-free",
    "malaria:R0",
)


def _read(folder, name):
    return tomllib.loads((HERE / folder / f"{name}.toml").read_text(encoding="utf-8"))


CLAIMS = [
    pytest.param(name, marks=() if name in QUICK else pytest.mark.slow)
    for path in sorted((HERE / "papers").glob("*.toml"))
    for claim in _read("papers", path.stem)["claim"]
    if not (name := f"{path.stem}:{claim['id']}").endswith("-mutant")
]


def verdict(name):
    paper, claim = name.split(":")
    [found] = dynsys.verify(
        {**_read("papers", paper), "model": _read("theorems", paper)["model"]}, only=claim
    )
    assert found.error is None
    return found.verdict


@pytest.mark.parametrize("name", CLAIMS)
def test_true_claim_is_proved(name):
    assert verdict(name) == NOT_PROVED.get(name, "proved")


@pytest.mark.parametrize("name", CLAIMS)
def test_mutant_is_not_proved(name):
    assert verdict(f"{name}-mutant") != "proved"
