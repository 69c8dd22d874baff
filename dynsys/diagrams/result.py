"""A bifurcation diagram as users hold it: to read, plot, save and load."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from continuation.box import Axis
from continuation.results import Branch, Branches, Landmark, Point, Points
from dynsys import storage
from dynsys.diagrams import tables
from dynsys.diagrams.comparison import Comparison
from dynsys.model import Model

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from dynsys.sweeps import Sweep


@dataclass(frozen=True, eq=False, repr=False)
class Diagram:
    model: Model
    axes: tuple[Axis, ...]
    """The varied parameters: each has a `name`, `low`, `high`, and `log` if it is drawn on a log scale."""
    points: Points
    branches: Branches
    landmarks: tuple[Landmark, ...]
    gaps: tuple[str, ...]
    """What the search knows it has missed, beyond branches that failed."""
    notes: tuple[str, ...]
    settings: Mapping[str, Any]
    comparison: Comparison | None = None
    """With the other engine's diagram, if a cross-check was asked for."""

    def __post_init__(self) -> None:
        held = dict(self.model.parameters)
        object.__setattr__(self, "points", Points(replace(point, held=held) for point in self.points))

    @property
    def complete(self) -> bool:
        """Whether nothing is known to be missing. No search can prove that nothing is."""
        return not self.gaps and all(branch.complete for branch in self.branches)

    @property
    def failures(self) -> tuple[str, ...]:
        """Where and why branches could not be followed further."""
        ends = ((branch.label, text) for branch in self.branches for text in (branch.start, branch.end))
        return tuple(f"{label} {text}" for label, text in ends if text.startswith("failed"))

    def summary(self) -> str:
        return tables.summary(self)

    def __repr__(self) -> str:
        return self.summary()

    def plot(self, y: str | None = None, *, over: Sweep | None = None, ax: Axes | None = None) -> Axes:
        """With one parameter, the state or observable `y` against it; with two, the curves.

        `over` is a sweep in the same parameters: its Lyapunov chart or orbit diagram goes underneath.
        """
        from dynsys.diagrams.drawing import draw

        return draw(self, y, over, ax)

    def to_dict(self) -> dict[str, Any]:
        return {
            **storage.provenance("diagram", self.model, self.settings),
            "axes": [asdict(axis) for axis in self.axes],
            "points": [point.to_dict() for point in self.points],
            "branches": [branch.to_dict() for branch in self.branches],
            "landmarks": [asdict(landmark) for landmark in self.landmarks],
            "complete": self.complete,
            "gaps": self.gaps,
            "notes": self.notes,
            **({"cross_check": self.comparison.to_dict()} if self.comparison else {}),
        }

    def save(self, folder: str | Path) -> list[Path]:
        """Write diagram.json, which `load` reads; the points, branches and cross-check as CSV; the figure."""
        folder = Path(folder)
        content = self.to_dict() | {"points": [point.to_dict(with_orbit=True) for point in self.points]}
        sheets = {"points": tables.point_table(self), "branches": tables.branch_table(self)}
        if self.comparison:
            sheets["cross-check"] = tables.comparison_table(self.comparison)
        return [
            storage.write_json(folder / "diagram.json", content),
            *(storage.write_csv(folder / f"{name}.csv", *table) for name, table in sheets.items()),
            *storage.write_figure(self.plot().figure, folder / "diagram"),  # type: ignore[arg-type]
        ]

    @classmethod
    def load(cls, path: str | Path) -> Diagram:
        """From a diagram.json, or from the folder that holds one."""
        with storage.reading_result(path, "diagram") as stored:
            return cls(
                Model.from_dict(stored["model"]),
                tuple(Axis(**axis) for axis in stored["axes"]),
                Points(map(Point.from_dict, stored["points"])),
                Branches(map(Branch.from_dict, stored["branches"])),
                tuple(Landmark(**landmark) for landmark in stored["landmarks"]),
                tuple(stored["gaps"]),
                tuple(stored["notes"]),
                stored["settings"],
                Comparison.from_dict(stored["cross_check"]) if "cross_check" in stored else None,
            )
