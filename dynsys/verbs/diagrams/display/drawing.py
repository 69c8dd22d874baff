"""Choosing what of a diagram goes on the axes: branches against one parameter, or curves in two."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from continuation.results import Branch, Branches, Point
from dynsys.engines.fates.settings import moving_quantity, quantity_name
from dynsys.verbs.diagrams.display import unfollowed
from dynsys.verbs.diagrams.display.choice import Choice, chosen_branches, named_points
from dynsys.verbs.diagrams.display.glossary import importance, spelt
from dynsys.verbs.diagrams.display.orbit import Orbit, draw_orbit
from dynsys.verbs.diagrams.display.plane import Plane
from dynsys.verbs.diagrams.display.value_range import value_range
from figures import diagrams as parts
from figures.parts.labels import label_point
from figures.parts.style import BLACK, GREY, literal, panels, styled
from symbolic.errors import InputError, suggestion
from symbolic.system import Array
from symbolic.transformations.pipeline import is_forced

if TYPE_CHECKING:
    from dynsys.verbs.diagrams.data import DiagramData
    from dynsys.verbs.sweeps import Sweep

    Underlay = Sweep | Orbit

_PERIOD = ":period"
"""Stands for the period among the names of states and observables, none of which can hold a colon."""
_PLANE = np.array([310.0, 290.0])
"""The size of the axes of two parameters, in points."""


@styled
def draw(diagram: DiagramData, y: str | None, over: Underlay | None, ax: Axes | None, choice: Choice) -> Axes:
    orbit, over = (over, None) if isinstance(over, Orbit) else (None, over)
    if over is not None:
        _check_underlay(diagram, over)
    quantity = _quantity(diagram, y)
    is_own, size = ax is None, _PLANE
    if ax is None:
        ax = panels(size=(6.0, 4.0) if len(diagram.axes) == 1 else (6.4, 5.0))[1]
    else:
        size = 0.9 * np.asarray(ax.bbox.size) * 72 / ax.figure.dpi
    for axis, scale, limit in zip(
        diagram.axes, (ax.set_xscale, ax.set_yscale), (ax.set_xlim, ax.set_ylim), strict=False
    ):
        scale("log" if axis.log else "linear")
        limit(axis.low, axis.high)
    is_covered = over is not None or _is_covered(ax)
    if len(diagram.axes) == 1:
        keys = _branches(diagram, quantity, over, ax, choice)
    else:
        keys = _curves(diagram, over, ax, choice, size)
    if orbit is not None:
        keys.append(draw_orbit(diagram, orbit, "period" if quantity == _PERIOD else quantity, ax))
    if not all(branch.complete for branch in diagram.branches):
        keys.append(parts.marker_key("continuation failed", "X", parts.FAILED))
    ax.set_xlabel(diagram.model.label(diagram.axes[0].name))
    warning = "" if diagram.complete else "Incomplete: see the summary"
    if is_own and len(diagram.axes) == 2 and not is_covered:
        parts.legend_at_the_side(ax, keys, _PLANE, warning=warning)
    else:
        parts.legend(ax, keys, warning=warning, outside=is_covered or bool(diagram.regions))
    return ax


def _check_underlay(diagram: DiagramData, over: Sweep) -> None:
    from dynsys.verbs.sweeps import Sweep

    if not isinstance(over, Sweep):
        raise InputError(
            f"over: this is a {type(over).__name__}. Give the result of sweep, simulate or attractor."
        )
    names = [axis.name for axis in diagram.axes]
    if set(over.axes) != set(names):
        raise InputError(
            f"over: the sweep varies {' and '.join(over.axes)}, but the diagram varies "
            f"{' and '.join(names)}. Sweep the same parameters."
        )
    for name, value in diagram.model.parameters.items():
        if name not in names and (other := over.model.parameters.get(name, value)) != value:
            raise InputError(
                f"over: {name} is {other:g} in the sweep, but {value:g} in the diagram. Sweep the same model."
            )


def _quantity(diagram: DiagramData, y: str | None) -> str:
    if len(diagram.axes) == 2:
        if y is not None:
            raise InputError(f'y: a diagram in two parameters has them on its axes, not "{y}". Leave y out.')
        return diagram.axes[1].name
    model = diagram.model
    found: list[Mapping[str, object]] = [
        *(branch.values for branch in diagram.branches),
        *(seen.maximum for seen in diagram.unfollowed),
    ]
    names = tuple(found[0]) if found else model.states
    if y is None:
        return _moving(diagram, names)
    if y not in names and y in (*model.states, *model.system.observables):
        raise InputError(
            f'y: "{y}" never settles, so the diagram has no value for it. {suggestion("", names)}'
        )
    if y != "period" or y in names:
        return quantity_name(y, names)
    if not diagram.branches.of_kind("cycle"):
        raise InputError('y: the diagram has no cycles, and so no "period". Give a state or an observable.')
    return _PERIOD


def _moving(diagram: DiagramData, names: tuple[str, ...]) -> str:
    spans = {}
    for name in names:
        ends = [extremes(branch, name) for branch in diagram.branches]
        ends += [(low, high) for _, low, high in unfollowed.levels(diagram, name)]
        if ends:
            spans[name] = np.concatenate([low for low, _ in ends]), np.concatenate([high for _, high in ends])
    if diagram.axes[0].name == "R0" and diagram.model.plotted is None:
        # The infected are those who are absent from one branch.
        spans = {k: v for k, v in spans.items() if abs(v[0]).min() < 1e-9 * abs(v[1]).max()} or spans
    return moving_quantity(diagram.model, spans) if spans else names[0]


def _is_subcritical(point: Point) -> bool:
    return point.criticality == "subcritical"


def _branches(diagram: DiagramData, y: str, over: Sweep | None, ax: Axes, choice: Choice) -> list[Artist]:
    model, parameter = diagram.model, diagram.axes[0].name
    if over is not None:
        _orbit_diagram(over, y, ax)
    shown, named = Branches(chosen_branches(diagram, choice)), named_points(diagram, choice)
    shown = shown.of_kind("cycle") if y == _PERIOD else shown
    multiples = sorted({branch.multiple or 1 for branch in shown.of_kind("cycle")})
    colours = {k: parts.cycle_colour(k) for k in multiples}
    is_any_unstable = False
    for branch in shown:
        x, (low, high) = branch.parameters[parameter], extremes(branch, y)
        stable = branch.stable[:-1] | branch.stable[1:]
        is_any_unstable |= not stable.all()
        colour = colours[branch.multiple or 1] if branch.kind == "cycle" else BLACK
        if low is high:
            parts.branch(ax, x, high, stable, colour)
        else:
            parts.envelope(ax, x, low, high, stable, colour)
        parts.mark_failures(ax, (branch.start, branch.end), x, high)
    marked = [(point, height) for point in diagram.points if (height := height_of(point, y)) is not None]
    if choice.curves is not None:
        marked = [(point, height) for point, height in marked if _lies_on(point, shown, parameter)]
    for point, height in marked:
        label = point.label if id(point) in named else ""
        label_point(ax, point.parameters[parameter], height, label, hollow=_is_subcritical(point))
    types = sorted({point.type for point, _ in marked if id(point) in named}, key=importance)
    grey = unfollowed.draw_bands(diagram, y, ax) if over is None else []
    _set_vertical_axis(ax, diagram, y, shown, [height for _, height in marked])
    still = "fixed points" if model.system.kind == "map" else "equilibria"
    return [
        *[parts.line_key(still, BLACK)] * bool(shown.of_kind("equilibrium")),
        *(parts.line_key(cycle_name(diagram, k), colour) for k, colour in colours.items()),
        *[parts.line_key("unstable", GREY, 1.0, dashed=True)] * is_any_unstable,
        *[parts.marker_key("subcritical", "o", hollow=True)] * any(_is_subcritical(p) for p, _ in marked),
        *(parts.marker_key(spelt(kind), "o") for kind in types),
        *grey,
    ]


def _lies_on(point: Point, branches: Branches, parameter: str) -> bool:
    """A special point is a vertex of its branches."""
    value = point.parameters[parameter]
    return any(np.isclose(b.parameters[parameter], value, rtol=1e-7, atol=1e-12).any() for b in branches)


def _set_vertical_axis(ax: Axes, diagram: DiagramData, y: str, shown: Branches, marked: list[float]) -> None:
    bands = [(low, high) for _, low, high in unfollowed.levels(diagram, y)]
    is_log, limits = value_range(diagram.axes[0], [(b, *extremes(b, y)) for b in shown], marked, bands)
    if is_log:
        ax.set_yscale("log")
    if limits:
        ax.set_ylim(*limits)
    unit = literal(diagram.model.system.time_unit)
    period = f"Period ({unit})" if unit else "Period"
    ax.set_ylabel(period if y == _PERIOD else diagram.model.label(y))


def extremes(branch: Branch, y: str) -> tuple[Array, Array]:
    """The same array twice, unless the branch has an envelope."""
    if y == _PERIOD:
        assert branch.period is not None
        return branch.period, branch.period
    return (branch.minimum or branch.values)[y], (branch.maximum or branch.values)[y]


def height_of(point: Point, y: str) -> float | None:
    """Where a point is marked: on an orbit, at the top of the envelope."""
    return point.period if y == _PERIOD else (point.maximum or point.state | point.observables)[y]


def cycle_name(diagram: DiagramData, multiple: int) -> str:
    if diagram.model.system.kind == "map":
        return f"period {multiple}"
    if is_forced(diagram.model.system, {axis.name: (axis.low, axis.high) for axis in diagram.axes}):
        return f"period ${multiple if multiple > 1 else ''}T$"
    return "cycles" if multiple == 1 else rf"cycles, period $\times {multiple}$"


def _orbit_diagram(over: Sweep, y: str, ax: Axes) -> None:
    [x] = over.axes.values()
    if y == _PERIOD:
        values = over.period[:, None]
    else:
        data = over.dataset
        samples = data["branch_samples" if "branch_samples" in data else "samples"]
        quantity_name(y, data["quantity"].values.tolist())
        values = samples.sel(quantity=y).values.reshape(len(x), -1)
    parts.samples(ax, x, values)


def _curves(diagram: DiagramData, over: Sweep | None, ax: Axes, choice: Choice, size: Array) -> list[Artist]:
    if over is not None:
        _lyapunov_chart(diagram, over, ax)
    ax.set_ylabel(diagram.model.label(diagram.axes[1].name))
    has_blank_cells = over is not None and bool(np.isnan(over.lyapunov).any())
    keys = Plane(diagram, choice, is_bare=not _is_covered(ax)).draw(ax, size)
    return keys + [parts.line_key("unbounded or failed", parts.NO_EXPONENT, 7)] * has_blank_cells


def _is_covered(ax: Axes) -> bool:
    return any(artist.get_rasterized() for artist in ax.collections)


def _lyapunov_chart(diagram: DiagramData, over: Sweep, ax: Axes) -> None:
    from dynsys.verbs.attractors.plots import rate_label
    from figures.parts.axes import Axis

    x, y = (Axis(over.axes[a.name], "", "log" in over.settings["vary"][a.name]) for a in diagram.axes)
    exponents = over.lyapunov if next(iter(over.axes)) == diagram.axes[0].name else over.lyapunov.T
    parts.backdrop(ax, x, y, exponents, rate_label(over.model, r"Largest exponent $\lambda_1$"))
