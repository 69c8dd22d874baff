"""What the study's figures share: parts of a diagram, its data, and the band of typical burdens."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from continuation.results import Branch, Branches, Point, Points
from dynsys.diagrams import Diagram
from dynsys.studies.ciddio2015.paper import TYPICAL_BURDEN
from dynsys.studies.report import Report
from figures.style import SHADE

YEARS = "Time (years)"


def shade_typical_burdens(ax: Axes) -> None:
    ax.axhspan(*TYPICAL_BURDEN, color=SHADE, linewidth=0, zorder=0)


def part_of(diagram: Diagram, branches: Iterable[Branch], points: Iterable[Point]) -> Diagram:
    return replace(diagram, branches=Branches(branches), points=Points(points))


def renamed(points: Iterable[Point], names: Mapping[str, str]) -> Points:
    """The points of these types, under the paper's names for them."""
    return Points(replace(point, label=names[point.type]) for point in points if point.type in names)


def endemic(diagram: Diagram) -> Branches:
    """The branches on which there are worms."""
    return Branches(branch for branch in diagram.branches if branch.values["burden"].max() > 1e-6)


def columns(branches: Iterable[Branch]) -> dict[str, Any]:
    """The vertices of all the branches, one after another, as one table."""
    tables = [
        {
            "branch": np.full(len(b.stable), b.label),
            **b.parameters,
            "mean burden": b.values["burden"],
            "least burden": (b.minimum or b.values)["burden"],
            "greatest burden": (b.maximum or b.values)["burden"],
            "computed": b.computed,
            "stable": b.stable,
            "subcritical": np.zeros_like(b.stable) if b.subcritical is None else b.subcritical,
        }
        for b in branches
    ]
    return {name: np.concatenate([table[name] for table in tables]) for name in (tables or [{}])[0]}


def require_complete(report: Report, name: str, diagram: Diagram) -> None:
    report.check(
        f"{name}: every branch is followed to its end",
        "yes",
        "yes" if diagram.complete else "no",
        diagram.complete,
        source="required",
        note="; ".join([*diagram.failures, *diagram.gaps]),
    )
