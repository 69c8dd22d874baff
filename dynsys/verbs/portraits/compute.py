"""`portrait`: check the request, find the skeleton, choose a window, and fill it."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from numbers import Real
from pathlib import Path

import numpy as np

from continuation.space.box import Axis
from dynsys.model.formats import load
from dynsys.model.model import Model
from dynsys.model.ranges import Vary, checked_range
from dynsys.verbs.attractors import Attractor
from dynsys.verbs.portraits import flow, skeleton
from dynsys.verbs.portraits.data import Curve, Equilibrium
from dynsys.verbs.portraits.result import Portrait
from dynsys.verbs.portraits.space import Space
from symbolic.errors import InputError, suggestion
from symbolic.system import Array

Start = Mapping[str, float]
_FURTHEST = 8.0
"""In widths of the window. A separatrix that goes further is on its way out."""
_CELLS, _ORBIT_LENGTH, _DEEP, _MOST_DECADES = 81, 12.0, 1e-3, 1e-14


def portrait(
    model: Model | str | Path,
    x: str | None = None,
    y: str | None = None,
    *,
    box: Vary | None = None,
    starts: Sequence[Start] = (),
    basins: bool = True,
    cycles: bool = True,
) -> Portrait:
    """Equilibria by type, stable and unstable cycles, other attractors, and separatrices.

    In a plane there are also nullclines, directions and `basins`. With more states it is the projection on
    `x` and `y`. `box` gives their ranges, as in {"x": (0, 2), "y": (1e-4, 1, "log")}; by default the window
    holds all that was found. An orbit is drawn from each of `starts`, as in [{"x": 1, "y": 0.5}].
    With `cycles=False` unstable cycles are not sought, which outside the plane takes a continuation.
    """
    model = load(model)
    space = Space(model)
    if isinstance(starts, Mapping | str) or not isinstance(starts, Sequence):
        raise InputError('starts: give a list of initial states, as in [{"x": 1, "y": 0}].')
    chosen = [checked_start(space, start) for start in starts]
    asked = _checked_axes(space, x, y, box)
    followed = skeleton.continued_cycles(model, space) if cycles and space.needs_continuation else None
    return computed(
        model, space, asked, starts=chosen, cells=_CELLS * basins, cycles=cycles, followed=followed
    )


def computed(
    model: Model,
    space: Space,
    asked: Mapping[str, Axis | None] | None = None,
    *,
    starts: Sequence[Array] = (),
    cells: int = _CELLS // 2,
    cycles: bool = True,
    followed: tuple[list[Curve], str] | None = None,
    seeds: Sequence[Array] = (),
) -> Portrait:
    """`cells` is the side of the grid of basins, or 0. `followed` has the cycles that continuation found.

    Given `seeds`, attractors are sought only from them.
    """
    asked = asked or dict.fromkeys(_default_axes(space))
    notes, is_plane = list(space.notes), len(asked) == 2 and space.chart(list(asked)) is not None
    with np.errstate(all="ignore"):
        known = skeleton.equilibria(space, seeds)
        fates = skeleton.fates(space.own, space, seeds or [*skeleton.usual_starts(space, known), *starts])
        known = _with_those_reached(space, known, fates)
        curves = _curves(space, fates)
        if cycles and len(space.states) == 2 and space.is_steady_flow:
            curves += skeleton.repelling_cycles(space, known, [c for c in curves if c.period])
        if followed:
            curves += [c for c in followed[0] if not any(skeleton.is_same(c, other) for other in curves)]
            notes.append(followed[1])
        axes = tuple(axis or _window(space, name, known, curves, starts) for name, axis in asked.items())
        if space.is_steady_flow:
            reached = [*curves, *_bounded(flow.separatrices(space, known, axes), axes)]
            axes = tuple(axis or _window(space, name, known, reached, starts) for name, axis in asked.items())
        shaded = None
        if is_plane and cells and len(fates) > 1:
            shaded, more = flow.basins(space, axes, cells)
            curves += [
                c for c in _curves(space, more) if not any(skeleton.is_same(c, other) for other in curves)
            ]
            known = _with_those_reached(space, known, more)
        if any(fate.kind in ("undecided", "failed") for fate in fates):
            notes.append("Some orbits did not settle, so an attractor may be missing.")
        if len(space.states) > 1 and not is_plane:
            notes.append(f"This is a projection of {len(space.states)} states, so orbits may seem to cross.")
        has_field = is_plane and space.is_steady_flow
        has_graph = len(axes) == 1 and space.family.forcing is None
        return Portrait(
            model,
            axes,
            tuple(known),
            tuple(curve for curve in curves if curve.period),
            tuple(curve for curve in curves if not curve.period),
            tuple(flow.separatrices(space, known, axes)) if space.is_steady_flow else (),
            tuple(orbit_from(space, axes, start) for start in starts),
            flow.nullclines(space, axes) if has_field else {},
            flow.directions(space, axes) if has_field or has_graph else np.empty((0, 2 * len(axes))),
            shaded,
            tuple(notes),
            {"basins": bool(cells), "cycles": cycles},
        )


def orbit_from(space: Space, axes: Sequence[Axis], start: Array) -> Curve:
    with np.errstate(all="ignore"):
        return Curve("orbit", space.orbit(start, axes, _ORBIT_LENGTH))


def _bounded(manifolds: Iterable[Curve], axes: Sequence[Axis]) -> Iterator[Curve]:
    """The unstable ones that turn back, and so belong in the window."""
    for curve in manifolds:
        offsets = [(curve[axis.name] - curve[axis.name][:1]) / (axis.high - axis.low) for axis in axes]
        reach = np.abs(offsets).max(axis=0)
        if (
            curve.kind == "unstable manifold"
            and reach.max() < _FURTHEST
            and reach[-1] < max(0.8 * reach.max(), 1)
        ):
            yield curve


def _curves(space: Space, fates: Sequence[Attractor]) -> list[Curve]:
    kinds = ("periodic", "quasiperiodic", "chaotic")
    moving = [fate for fate in fates if fate.kind in kinds]
    return [
        skeleton.curve_of(fate, space)
        for k, fate in enumerate(moving)
        if not any(_has_same_levels(fate, other, space) for other in moving[:k])
    ]


def _has_same_levels(one: Attractor, other: Attractor, space: Space) -> bool:
    """Whether two fates are one cycle. Its samples cannot tell, since they may miss the tip of a spike."""
    if not (one.period and other.period and math.isclose(one.period, other.period, rel_tol=1e-4)):
        return False
    swings = {x: one.maximum[x] - one.minimum[x] for x in space.states}
    return not any(abs(one.mean[x] - other.mean[x]) > 1e-3 * swing + 1e-12 for x, swing in swings.items())


def _with_those_reached(
    space: Space, known: list[Equilibrium], fates: Sequence[Attractor]
) -> list[Equilibrium]:
    """Orbits may end on one that Newton's method has missed, or cannot find since it is singular."""
    known = list(known)
    for state in (space.state_of(fate.mean) for fate in fates if fate.kind == "equilibrium"):
        allowed = 1e-3 * (np.abs(state) + space.family.scales.states)
        if space.is_equilibrium(state) and not any(
            np.all(np.abs(space.state_of(each.state) - state) < allowed) for each in known
        ):
            known.append(skeleton.classified(space, state))
    return known


def _window(
    space: Space, name: str, known: Sequence[Equilibrium], curves: Sequence[Curve], starts: Sequence[Array]
) -> Axis:
    """Around all that was found. A population with deep troughs gets a logarithmic axis."""
    k = space.names.index(name)
    given = space.columns(np.array([*starts, space.initial]))[name]
    moving = [curve[name] for curve in curves if name in curve.values]
    values = np.concatenate([[each.state[name] for each in known], *moving, given[:-1]])
    if np.ptp(values if len(values) else given) < 1e-9 * np.abs(given).max() or len(values) < 2:
        values = np.concatenate([values, given])
    values = values[np.isfinite(values)]
    low, high = (values.min(), values.max()) if len(values) else (0.0, 0.0)
    if k < len(space.states) and (turn := space.family.turns[k]):
        return Axis(name, -0.55 * turn, 0.55 * turn)
    is_plane = len(space.states) == 2 and space.is_steady_flow
    lasting = [c[name] for c in curves if name in c.values and not c.kind.endswith("manifold")]
    troughs = [v.min() for v in lasting if 0 < v.min() < _DEEP * v.max() and v.max() > _DEEP * high]
    if low >= 0 and troughs and not is_plane and not space.family.is_map:
        return Axis(name, max(min(troughs), _MOST_DECADES * high) / 3, 3 * high, log=True)
    margin = (
        (0.25 if len(space.states) < 3 and not space.family.is_map else 0.08) * (high - low)
        or 0.5 * abs(high)
        or 1.0
    )
    is_population = space.family.nonnegative[k] if k < len(space.states) else name in space.family.limits
    starts_at_zero = is_population and (low < margin or is_plane)
    return Axis(
        name,
        0.0 if starts_at_zero else float(low - margin),
        float(high + max(margin, 0.2 * high * starts_at_zero * is_plane)),
    )


def _default_axes(space: Space) -> tuple[str, ...]:
    if len(space.states) == 2 and space.chart(space.given[:2]):
        return space.given[:2]
    return tuple(dict.fromkeys((space.states[0], space.states[-1])))


def _checked_axes(space: Space, x: str | None, y: str | None, box: Vary | None) -> dict[str, Axis | None]:
    if not isinstance(box := {} if box is None else box, Mapping):
        raise InputError('box: give the quantities with their ranges, as in {"x": (0, 2), "y": (0, 1)}.')
    for option, name in (("x", x), ("y", y), *(("box", name) for name in box)):
        if name is not None and name not in space.names:
            raise InputError(
                f'{option}: "{name}" is not a state or an observable. {suggestion(str(name), space.names)}'
            )
    if x is not None and x == y:
        raise InputError(f'y: "{y}" is already across. Give another quantity.')
    first, *last = _default_axes(space)
    order = [*box, first, *last] if x is None else [*box, *last, first]
    free: Iterator[str] = iter(name for name in dict.fromkeys(order) if name not in (x, y))
    if x is None and y is None and list(box) == last:
        x = first
        free = iter(last)
    names = [name for name in (x or next(free, None), y or next(free, None)) if name]
    if len(space.states) == 1 and names != [first]:
        raise InputError(
            f"With the one state {first}, a portrait is the graph of its rate. Leave x and y out."
        )
    if extra := [name for name in box if name not in names]:
        raise InputError(f'box: "{extra[0]}" is on neither axis. Give ranges for {" and ".join(names)}.')
    return {name: checked_range(name, box[name], False, "box") if name in box else None for name in names}


def checked_start(space: Space, start: Start) -> Array:
    if not isinstance(start, Mapping):
        raise InputError('starts: write each start as states with their values, as in {"x": 1, "y": 0}.')
    for name, value in start.items():
        if name not in space.states:
            raise InputError(f'starts: "{name}" is not a free state. {suggestion(str(name), space.states)}')
        if not (isinstance(value, Real) and math.isfinite(value)):
            raise InputError(f"starts: {name} = {value!r} is not a finite number.")
        if value < 0 and space.family.nonnegative[space.states.index(name)]:
            raise InputError(f'starts: {name} cannot be negative. To allow it, set domain = "real".')
    return space.state_of(start)
