"""The formulas that `analyze` derives, and the verdicts on those that the paper prints."""

from dataclasses import replace

from dynsys.output.documents import Heading, Link
from dynsys.output.documents.blocks import parts_of
from dynsys.studies.report import Report
from dynsys.verbs.analysis import Analysis

_SECTIONS = ("Jacobian", "Reproduction number", "Equilibria", "Where equilibria meet")
_PRINTED = {
    "eq8": "Eq. 8, the parasite-free equilibrium",
    "eq9": "Eq. 9, the endemic equilibrium",
    "eq10": "Eq. 10, the transcritical condition",
    **{f"b{k + 2}": f"Eq. B{k + 2}, the characteristic coefficient b{k}" for k in range(1, 5)},
}
_GLOBAL = {
    "parasite-free-attracts": "Below the transcritical line, X₀ attracts every orbit with susceptible snails",
    "parasite-persists": "Above the transcritical line, the parasite persists",
}


def derive(report: Report, analysis: Analysis) -> None:
    report.attach(analysis.save(report.folder))
    report.section(
        "The derived formulas",
        "These are derived from the equations without seasons. The paper writes X₀ for the disease-free "
        "equilibrium, X₊ for the endemic one, and b₁ to b₄ for the coefficients there. The whole analysis "
        "is in ",
        Link("analysis.html", "analysis.html"),
        ".",
    )
    is_shown = False
    for block in analysis.blocks:
        if isinstance(block, Heading) and block.level == 1:
            is_shown = parts_of(block.text)[0] in _SECTIONS
        if is_shown:
            report.add(replace(block, level=min(block.level + 1, 3)) if isinstance(block, Heading) else block)


def judge(report: Report) -> None:
    verdicts = report.claims().verdicts
    for claim, name in _PRINTED.items():
        report.check(name, "holds", verdicts[claim], verdicts[claim] == "proved")
    for claim, name in _GLOBAL.items():
        report.expect(name, "proved", verdicts[claim], source="required")
