"""The equilibria, cycles and other attractors of a model at given values."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from threading import Event, Thread

import numpy as np

from continuation.native import Search
from continuation.search.starts.roots import random_states, roots
from continuation.space.box import Axis
from dynsys.model.model import Model
from dynsys.model.ranges import parameters_by_interest, range_around
from dynsys.verbs.attractors import Attractor, attractor
from dynsys.verbs.diagrams.engine.request import checked_reach, request_for
from dynsys.verbs.diagrams.preparing import prepared_for
from dynsys.verbs.portraits.data import Curve, Equilibrium
from dynsys.verbs.portraits.space import NOWHERE, Space
from symbolic.errors import DynsysError
from symbolic.system import Array

EFFORT, _SCATTERED, _LONGEST, _MOST_FOLLOWED = 0.25, 16, 4, 3


def equilibria(space: Space, hints: Sequence[Array] = ()) -> list[Equilibrium]:
    """By Newton's method from many starts. A forced system has none."""
    family = space.family
    if family.forcing is not None:
        return []
    found = roots(family, NOWHERE, np.array([space.initial, *hints]))
    # From the sizes of these, the starts reach others.
    found = roots(family.fitted_to(found), NOWHERE, np.array([space.initial, *hints, *found]))
    found[np.abs(found) < 1e-13 * family.scales.states] = 0.0
    return [classified(space, state) for state in sorted(found, key=tuple)]


def classified(space: Space, state: Array) -> Equilibrium:
    named = {name: float(column[0]) for name, column in space.columns(state[None]).items()}
    if space.family.forcing is not None:
        return Equilibrium("stable", named, ())  # Orbits end on it, but one moment's Jacobian says nothing.
    values, is_map = np.linalg.eigvals(space.jacobian(state)).astype(complex), space.family.is_map
    rates = np.abs(values) - 1 if is_map else values.real
    values, rates = values[np.argsort(-rates)], -np.sort(-rates)
    is_spiral = abs(values[np.abs(rates).argmin()].imag) > 0
    if np.any(np.abs(rates) <= 1e-9 * np.abs(values) + 1e-14 * np.abs(values).max()):
        kind = "non-hyperbolic"
    elif rates[0] > 0 > rates[-1]:
        kind = "saddle-focus" if values.imag.any() else "saddle"
    else:
        kind = f"{'stable' if rates[0] < 0 else 'unstable'} {'focus' if is_spiral else 'node'}"
    return Equilibrium(kind, named, tuple(values.tolist()))


def usual_starts(space: Space, known: Sequence[Equilibrium]) -> list[Array]:
    """On both sides of each equilibrium, and scattered over some decades."""
    family, random = space.family, np.random.default_rng(0)
    starts = [start for each in known for start in _beside(space, space.state_of(each.state))]
    scattered = (
        random_states(family, _SCATTERED, 2.0 if family.nonnegative.all() else 0.7, random)
        * family.scales.states
    )
    return [*starts, *family.drawn_inside(scattered, NOWHERE, space.initial)]


def _beside(space: Space, state: Array) -> Iterator[Array]:
    step = (
        1e-3 * np.where(state == 0, space.family.scales.states, state) * np.cos(np.arange(len(state)) + 0.4)
    )
    for moved in (state + step, state - step):
        yield np.where(space.family.nonnegative, np.abs(moved), moved)


def fates(model: Model, space: Space, starts: Sequence[Array]) -> tuple[Attractor, ...]:
    return attractor(model, starts=[space.named(start) for start in starts], effort=EFFORT).coexisting


def curve_of(fate: Attractor, space: Space, kind: str | None = None) -> Curve:
    # Of a cycle one lap is enough, and more would fill in the gaps between its dashes.
    end = np.searchsorted(fate.t, fate.t[0] + fate.period * (1 - 1e-9)) + 1 if fate.period else None
    values = {name: fate.values[name][:end] for name in space.names if name in fate.values}
    return Curve(kind or ("stable cycle" if fate.kind == "periodic" else fate.kind), values, fate.period)


def repelling_cycles(space: Space, known: Sequence[Equilibrium], stable: Sequence[Curve]) -> list[Curve]:
    """In a plane they attract when time runs backwards, and each has an attractor or a saddle beside it."""
    starts = [s for each in known for s in _beside(space, space.state_of(each.state))]
    for cycle in stable:
        path = np.column_stack([cycle[name] for name in space.states])
        edge, middle = path[path[:, 0].argmax()], path.mean(axis=0)
        starts += [edge + share * (edge - middle) * (1, 0) for share in (-0.01, 0.01)]
    if not starts or space.own.system.events:
        return []
    system = space.own.system
    backwards = Model(replace(system, equations=tuple(-f for f in system.equations)))
    found = (fate for fate in fates(backwards, space, starts) if fate.kind == "periodic")
    # The orbits around a centre are closed too, but do not repel.
    return [
        curve_of(fate, space, "unstable cycle") for fate in found if fate.lyapunov[-1] * fate.period < -1e-5
    ]


def continued_cycles(
    model: Model, space: Space, names: Sequence[str] = (), stop: Event | None = None
) -> tuple[list[Curve], str]:
    """The cycles on the branches along a few parameters, with a note that says so. `stop` cuts it short."""
    names = [name for name in names or parameters_by_interest(model) if model.parameters[name]][
        :_MOST_FOLLOWED
    ]
    if not names:
        return [], "Unstable cycles were not sought, since there is no parameter to follow them in."
    found: list[Curve] = []
    for name in names:
        axis = Axis(name, *range_around(model.parameters[name]))
        try:
            prepared = prepared_for(model, [axis])
            reach = checked_reach(prepared.system, 1, 2, _LONGEST, True)
            search = Search(replace(request_for(model, prepared, (axis,), reach)[0], seeks_connections=False))
            if stop is not None:
                Thread(target=_cancel_when, args=(stop, search), daemon=True).start()
            search.run()
        except DynsysError as refusal:
            return found, f"Unstable cycles may be missing. {refusal}"
        if search.is_cancelled:
            if stop is None:
                raise KeyboardInterrupt
            break
        for orbit in search.orbits_at(model.parameters[name]):
            curve = Curve("stable cycle" if orbit.stable else "unstable cycle", orbit.values, orbit.period)
            swings = np.array([np.ptp(orbit[x]) for x in space.states]) / space.family.scales.states
            if swings.max() > 1e-9 and not any(is_same(curve, c) for c in found):
                found.append(curve)
    return found, f"Unstable cycles are those that continuation finds in {', '.join(names)}."


def _cancel_when(stop: Event, search: Search) -> None:
    stop.wait()
    search.cancel()


def is_same(one: Curve, other: Curve) -> bool:
    """By their extremes."""
    names = [name for name in one.values if name in other.values]
    first, second = (np.array([(np.min(c[x]), np.max(c[x])) for x in names]) for c in (one, other))
    allowed = (
        (0.01 if one.period else 0.2) * np.ptp(first, axis=1, keepdims=True) + 1e-6 * np.abs(first) + 1e-12
    )
    return one.kind == other.kind and not np.any(np.abs(first - second) > allowed)
