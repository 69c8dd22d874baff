"""Proving or refuting the claims that a paper makes about a model.

`reading` loads the file. `judging` hands each claim to `symbolic.claims`, or to `numerical` if it is about an
orbit. `report` writes up each judgement, with its formulas in `notation`, for the `result`.
"""

from collections.abc import Iterable, Mapping

from dynsys.model.formats import Source
from dynsys.verbs.verification.judging import judge
from dynsys.verbs.verification.reading import Claims, read_claims
from dynsys.verbs.verification.report import ClaimReport, document
from dynsys.verbs.verification.result import Verification
from symbolic.budget import checked_budget

__all__ = ["Verification", "verify"]


def verify(
    claims: Claims,
    *,
    model: Source | None = None,
    values: Mapping[str, float] | None = None,
    only: str | Iterable[str] | None = None,
    budget: float = 20.0,
) -> Verification:
    """A verdict on each claim, with its proof, counterexample or evidence.

    `claims` is a claims file, a study's name, or a dict laid out like a claims file. `model` takes the
    place of the file's own, and `values` changes parameters or initial values. `only` picks claims by id.
    `budget` is roughly the most processor seconds spent on one claim. A malformed claim does not stop the
    others: it is undecided, and its `error` names the place.
    """
    seconds = checked_budget(budget)
    file = read_claims(claims, model, values or {})
    reports = [ClaimReport(judge(listing, file, seconds)) for listing in file.chosen(only)]
    findings = [report.finding() for report in reports]
    settings = {"claims": file.place, "values": dict(values or {}), "budget": budget}
    return Verification.made(findings, document(file.title, reports), file.models, settings)
