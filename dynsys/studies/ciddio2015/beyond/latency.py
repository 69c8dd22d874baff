"""Beyond the paper: a latency of fixed length, beside its exponential one."""

import math

import dynsys
from dynsys.model.model import Model
from dynsys.studies.ciddio2015 import parts
from dynsys.studies.ciddio2015.paper import RATES
from dynsys.studies.report import Report
from dynsys.verbs.diagrams import Diagram
from figures.parts.style import PAGE_WIDTH, panels, styled

_BETA_RANGE = (1e-8, 4e-5)
_FIXED_HOPF = 2.80397259239e-5
"""A root of the characteristic equation, found in 30 digits."""


def run(report: Report, snail: Model) -> None:
    chi = RATES["c"]["chi"]
    models = {
        "exponential": snail.with_values(chi=chi),
        "fixed": dynsys.load("snail-delay").with_values(chi=chi),
    }
    report.section(
        "A latency of fixed length",
        "In the paper an exposed snail starts to shed at the rate δ, so some do so at once. Here every snail "
        "waits τ = 15 days, which is about 1/δ. That makes a delay equation. The paper does not treat it.",
    )
    report.equations(models["fixed"])
    diagrams = {name: dynsys.diagram(model, {"beta": _BETA_RANGE}) for name, model in models.items()}
    found = {
        (name, kind): next((p.parameters["beta"] for p in diagram.points.of_type(kind)), math.nan)
        for name, diagram in diagrams.items()
        for kind in ("BP", "H")
    }
    threshold, hopf = (found["fixed", kind] / found["exponential", kind] for kind in ("BP", "H"))
    _figure(report, diagrams, threshold, hopf)
    values = {**models["exponential"].parameters, **models["fixed"].parameters}
    deaths = values["mu_S"] + values["d_S"]
    survivors = values["delta"] / (values["delta"] + deaths) / math.exp(-deaths * values["tau"])
    report.compare(
        "Threshold in β with a fixed latency, over that with an exponential one", survivors, threshold,
        within=1e-6, source="required", note="It is the ratio of the shares of exposed snails that survive.",
    )  # fmt: skip
    report.compare(
        "β at the Hopf point with a fixed latency", _FIXED_HOPF, found["fixed", "H"],
        within=1e-6 * _FIXED_HOPF, source="required",
    )  # fmt: skip
    parts.require_complete(report, "Fixed latency", diagrams["fixed"])


@styled
def _figure(report: Report, diagrams: dict[str, Diagram], threshold: float, hopf: float) -> None:
    figure, axes = panels(1, 2, size=(PAGE_WIDTH, 3.0))
    axes.flat[1].sharey(axes.flat[0])
    for letter, ax, (name, diagram) in zip("ab", axes.flat, diagrams.items(), strict=True):
        points = parts.renamed(diagram.points, {"H": "H", "BP": "BP"})
        parts.part_of(diagram, parts.endemic(diagram), points).plot("burden", ax=ax)
        ax.set_title(f"({letter}) {name.capitalize()} latency")
    report.figure(
        "latency",
        figure,
        "The burden against β at the χ of point c. A fixed latency changes the threshold of infection by "
        f"{threshold - 1:+.1%}, since fewer snails survive it, and the β at which cycles begin "
        f"by {hopf - 1:+.1%}.",
        {name: parts.columns(parts.endemic(diagram)) for name, diagram in diagrams.items()},
    )
