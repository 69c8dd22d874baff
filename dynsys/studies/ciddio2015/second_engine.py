"""The same curves by PyDSTool: computed alongside the study, marked on its figures, and compared."""

from collections.abc import Collection
from concurrent.futures import Future
from threading import Thread
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

import dynsys
from continuation.results import Branches
from dynsys.model.model import Model
from dynsys.model.ranges import Vary
from dynsys.output.documents import Table
from dynsys.studies.ciddio2015 import parts
from dynsys.studies.report import Report
from dynsys.verbs.diagrams import Diagram
from dynsys.verbs.diagrams.comparison import TOLERANCES
from dynsys.verbs.diagrams.crosscheck.matching import compare
from figures.diagrams import thinned
from figures.parts.style import BLACK
from symbolic.errors import ComputationError

_LOOK: dict[str, Any] = {
    "ls": "",
    "marker": "o",
    "ms": 3.4,
    "mfc": "white",
    "mec": BLACK,
    "mew": 0.5,
    "zorder": 3.2,
}


def start(model: Model, vary: Vary, **options: Any) -> Future[Diagram]:
    """PyDSTool works in a process of its own, so a thread that waits for it costs the study no time."""
    future: Future[Diagram] = Future()

    def work() -> None:
        try:
            future.set_result(dynsys.diagram(model, vary, engine="pydstool", **options))
        except Exception as error:  # noqa: BLE001 - `collect` raises it again
            future.set_exception(error)

    # An executor's thread would be waited for after Ctrl-C.
    Thread(target=work, daemon=True).start()
    return future


def collect(report: Report, figure: str, future: Future[Diagram]) -> Diagram | None:
    """If PyDSTool failed, that is recorded, and the study goes on without it."""
    try:
        return future.result()
    except ComputationError as error:
        report.expect(f"{figure} by PyDSTool", "done", "failed", source="required", note=str(error))
        return None


def curves(diagram: Diagram | None) -> Branches:
    return diagram.branches if diagram else Branches()


def mark(ax: Axes, diagram: Diagram | None) -> list[Line2D]:
    """Circle as many of PyCont's points as the axes' present limits leave room for. Returns the key."""
    for curve in curves(diagram):
        x, y = (values[curve.computed] for values in curve.parameters.values())
        ax.plot(*thinned(ax, x, y), **_LOOK)
    return [Line2D([], [], label="PyDSTool", **_LOOK)] if diagram else []


def tabulate(report: Report, native: Diagram, other: Diagram | None, names: Collection[str]) -> None:
    """Show how far apart the engines are, and check the curves with these names: a kind, and any period."""
    if other is None:
        return
    comparison = compare(native, other)
    caption = (
        "The two engines compared. A distance is a share of the ranges; for a curve, the largest along it."
    )
    report.add(Table(*comparison.table(), caption))
    for name in names:
        matches = [comparison.of(b.label) for b in native.branches if parts.curve_name(b) == name]
        distances = [np.nan if match.distance is None else match.distance for match in matches]
        verdicts = {match.verdict for match in matches}
        report.check(
            f"Distance between the engines' {name} curves",
            f"under {TOLERANCES['curve']:g}",
            f"{np.max(distances or np.nan):.1e}",
            verdicts == {"agree"},
            source="PyDSTool",
            note=", ".join(sorted(verdicts - {"agree"})),
        )
