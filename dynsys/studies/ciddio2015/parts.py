"""What the study's figures share: pieces of layout, orbits, and the parts, names and data of a diagram."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes

import dynsys
from continuation.results import Branch, Branches, Point, Points
from dynsys.studies.ciddio2015.paper import TYPICAL_BURDEN
from dynsys.studies.report import Report
from dynsys.verbs.attractors import Attractor
from dynsys.verbs.diagrams import Diagram
from dynsys.verbs.simulation import Simulation
from figures.parts.style import SHADE

YEARS = "Time (years)"


def shade_typical_burdens(ax: Axes) -> None:
    ax.axhspan(*TYPICAL_BURDEN, color=SHADE, linewidth=0, zorder=0)


def joined(column: Sequence[Axes]) -> Axes:
    """One tall panel in place of the last column of a grid."""
    figure, grid = column[0].figure, column[0].get_gridspec()
    assert grid is not None
    for ax in column:
        ax.remove()
    return figure.add_subplot(grid[:, -1])


def scientific(value: float) -> str:
    """In mathtext, as a multiple of a power of ten."""
    mantissa, exponent = f"{value:e}".split("e")
    power = f"10^{{{int(exponent)}}}"
    return power if float(mantissa) == 1 else rf"{float(mantissa):g} \times {power}"


def curve_name(curve: Branch) -> str:
    """As in the paper: the kind, and the period in years if it has one."""
    return f"{curve.kind}{curve.multiple or ''}"


def orbit_on(attractor: Attractor, until: float, samples: int) -> Simulation:
    """A longer or finer orbit than the attractor's own, from the same point."""
    start = {state: attractor.values[state][0] for state in attractor.model.states}
    return dynsys.simulate(attractor.model.with_values(start), until=until, samples=samples)


def part_of(diagram: Diagram, branches: Iterable[Branch], points: Iterable[Point]) -> Diagram:
    return replace(diagram, branches=Branches(branches), points=Points(points), regions=())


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
    found, note = "yes" if diagram.complete else "no", "; ".join([*diagram.failures, *diagram.gaps])
    report.expect(f"{name}: every branch is followed to its end", "yes", found, source="required", note=note)
