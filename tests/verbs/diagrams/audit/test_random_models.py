"""Diagrams of random models over random ranges, judged by SciPy."""

import pytest

import dynsys
from tests.verbs.diagrams.audit.random_models import drawn, judged_orbits, lost_by_narrowing, narrowed
from tests.verbs.diagrams.oracle import Oracle

_OMISSIONS = {
    49: "a window of period 7 spans 1% of the range, between two places",
    73: "the narrow range misses a stable cycle that the wide one found",
    161: "the narrow range misses a stable cycle that the wide one found",
}


def _marks(seed):
    known = [pytest.mark.xfail(reason=_OMISSIONS[seed])] if seed in _OMISSIONS else []
    return [pytest.mark.slow, *known]


@pytest.mark.parametrize(
    "seed",
    [*range(4), *(pytest.param(k, marks=_marks(k)) for k in range(4, 200))],
)
def test_every_attractor_is_accounted_for_and_every_point_is_true(seed):
    model, name, span, *_ = drawn(seed)
    diagram = dynsys.diagram(model, {name: (*span, "linear")})
    tally, omitted = judged_orbits(seed, diagram)
    print(f"seed {seed}: {dict(tally)}, {len(diagram.points)} points, complete: {diagram.complete}")
    assert omitted == []
    oracle = Oracle(model)
    for point in diagram.points:
        residual, mismatch = oracle.defect(point)
        assert residual < 1e-6, point.label
        assert mismatch < 1e-4, point.label
    assert lost_by_narrowing(diagram, dynsys.diagram(model, {name: (*narrowed(seed), "linear")})) == []
