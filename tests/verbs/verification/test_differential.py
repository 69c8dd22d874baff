"""On random claims, brute force never finds a proved claim false, nor a counterexample true or undefined."""

from collections import Counter
from contextlib import suppress

import pytest
import sympy

import dynsys
from tests.verbs.verification.brute_force import FAMILIES, Undefined, case, mp

_BATCH = 100


def checked_verdict(seed):
    file, truth, grid = drawn = case(seed)
    [found] = dynsys.verify(file, budget=1)
    if found.verdict == "proved":
        for point in drawn.points():
            with suppress(Undefined):
                assert truth(point) is not False, (seed, file, point)
    if found.verdict == "refuted":
        point = dict.fromkeys(grid, mp.one)
        point |= {name: mp.mpf(str(sympy.N(text, 70))) for name, text in found.counterexample.items()}
        assert truth(point) is not True, (seed, file, found.counterexample)
    return found.verdict


def test_no_verdict_is_wrong_on_one_round_of_random_claims():
    verdicts = Counter(map(checked_verdict, range(len(FAMILIES))))
    assert verdicts["proved"] and verdicts["refuted"]


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, 2000, _BATCH))
def test_no_verdict_is_wrong_and_most_random_claims_are_decided(first):
    verdicts = Counter(map(checked_verdict, range(first, first + _BATCH)))
    assert verdicts["proved"] >= _BATCH / 10 and verdicts["proved"] + verdicts["refuted"] > _BATCH / 2
