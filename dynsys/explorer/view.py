"""What the explorer shows, as one checked value from which everything on the page can be computed again."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from continuation.space.box import Axis
from dynsys.engines.fates.settings import checked_effort
from dynsys.model.axes import Through, with_axes
from dynsys.model.model import Model
from dynsys.model.ranges import Vary, checked_ranges, parameters_by_interest, range_around
from dynsys.verbs.sweeps.grid.plan import Plan
from symbolic.errors import InputError, suggestion

CHARTS = {
    "lyapunov": "Largest exponent",
    "kind": "Kind and period",
    "period": "Length of the period",
    "regions": "Regions",
}
RESOLUTIONS = (17, 33, 65, 129, 257, 513, 1025)
"""Cells along an axis. Each grid holds the coarser ones, so refining wastes no cell."""
_DEFAULT_RESOLUTION = {1: 513, 2: 129}
_MOST_TRIED = 12


@dataclass(frozen=True)
class View:
    model: Model
    ranges: tuple[Axis, ...]
    """Across, and then up. With only one, the chart is an orbit diagram of the observed quantity."""
    chart: str
    resolution: int
    effort: float
    observe: str
    at: tuple[float, ...] | None
    """The chosen point, if there is one."""

    @classmethod
    def checked(
        cls,
        model: Model,
        vary: Vary | None = None,
        *,
        chart: str = "lyapunov",
        resolution: int | None = None,
        effort: float = 0.5,
        observe: str | None = None,
        at: Mapping[str, float] | None = None,
        through: Through = None,
    ) -> "View":
        """The view for the arguments of `explore`, or an InputError."""
        model = with_axes(model, vary, through, counted=False).model
        ranges = _suggested_ranges(model) if vary is None else checked_ranges(model, vary, counted=False)
        if chart not in CHARTS:
            raise InputError(f'chart: there is no chart "{chart}". {suggestion(str(chart), CHARTS)}')
        resolution = _DEFAULT_RESOLUTION[len(ranges)] if resolution is None else resolution
        if resolution not in RESOLUTIONS:
            raise InputError(f"resolution: {resolution} cannot be used. Give one of {RESOLUTIONS}.")
        point = _checked_point(model, ranges, at) if at else None
        view = cls(model, ranges, chart, int(resolution), checked_effort(effort), "", point)
        return replace(view, observe=view.plan().runs.observed(observe))

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(r.name for r in self.ranges)

    @property
    def vary(self) -> dict[str, tuple[Any, ...]]:
        return {r.name: fields_of(r) for r in self.ranges}

    @property
    def axes(self) -> tuple[Axis, ...]:
        """The ranges as a diagram has them, with coordinates that run from 0 to 1."""
        return tuple(Axis(r.name, r.low, r.high, r.log) for r in self.ranges)

    @property
    def point(self) -> dict[str, float]:
        return dict(zip(self.names, self.at, strict=True)) if self.at else {}

    def plan(self, resolution: int | None = None) -> Plan:
        vary = {r.name: fields_of(r, resolution or self.resolution) for r in self.ranges}
        return Plan.checked(self.model, vary, effort=self.effort)

    def with_ranges(self, vary: Vary) -> "View":
        """A parameter that leaves the axes keeps the value of the chosen point."""
        ranges = checked_ranges(self.model, vary, counted=False)
        if (names := tuple(r.name for r in ranges)) == self.names:
            return replace(self, ranges=ranges)
        left = {name: value for name, value in self.point.items() if name not in names}
        resolution = self.resolution if len(names) == len(self.names) else _DEFAULT_RESOLUTION[len(names)]
        return replace(
            self, model=self.model.with_values(left), ranges=ranges, resolution=resolution, at=None
        )

    def zoomed(self, windows: Sequence[tuple[float, float]]) -> "View":
        """The view of a window dragged with the mouse, in numbers short enough to quote."""
        vary = {}
        for along, ends in zip(self.ranges, windows, strict=False):
            window = replace(along, low=min(ends), high=max(ends))
            if not window.high - window.low > 1e-11 * max(map(abs, ends)):
                raise InputError(f"The range of {along.name} is at the limit of floating point. Zoom out.")
            low, high = rounded(window.low, window), rounded(window.high, window)
            vary[along.name] = fields_of(replace(window, low=low, high=high))
        return self.with_ranges(vary)


def quantities(model: Model) -> tuple[str, ...]:
    return (*model.states, *model.system.observables)


def fields_of(along: Axis, *count: int) -> tuple[Any, ...]:
    """A range as the `vary` argument gives it."""
    return (along.low, along.high, *count, *["log"] * along.log)


def rounded(value: float, along: Axis) -> float:
    """To the fewest decimals that move a value by about a pixel at most."""
    span = value * math.log(along.high / along.low) if along.log else along.high - along.low
    return round(value, -math.floor(math.log10(min(span / 200, value / 10 if along.log else math.inf)))) + 0.0


def number_text(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(float(value)).removesuffix(".0")


def _checked_point(model: Model, ranges: Sequence[Axis], at: Mapping[str, float]) -> tuple[float, ...]:
    names = [r.name for r in ranges]
    if not isinstance(at, Mapping) or sorted(map(model.parameter_name, at)) != sorted(names):
        raise InputError(f"at: give one value for each varied parameter: {' and '.join(names)}.")
    return tuple(model.with_values(at).parameters[name] for name in names)


def _suggested_ranges(model: Model) -> tuple[Axis, ...]:
    """The first two parameters that can be swept."""
    chosen: list[Axis] = []
    refusals = []
    for name in parameters_by_interest(model)[:_MOST_TRIED]:
        ranges = [*chosen, Axis(name, *(model.ranges.get(name) or range_around(model.parameters[name])))]
        try:
            Plan.checked(model, {r.name: fields_of(r, 2) for r in ranges})
        except InputError as refusal:
            refusals.append(refusal)
            continue
        if len(chosen := ranges) == 2:
            break
    if chosen:
        return tuple(chosen)
    if refusals:
        raise refusals[0]
    raise InputError(
        f"{model.name}: the equations have no parameter to explore. Try `dynsys attractor` instead."
    )
