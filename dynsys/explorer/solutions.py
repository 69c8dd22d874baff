"""All that is at a chosen point: the way to its attractor, and the portrait with its unstable solutions."""

from __future__ import annotations

from collections.abc import Iterator
from threading import Event
from typing import TYPE_CHECKING, NamedTuple

from dynsys.explorer.view import View
from dynsys.verbs.attractors import Attractor
from dynsys.verbs.simulation import Simulation, simulate

if TYPE_CHECKING:
    from dynsys.verbs.portraits import Portrait
    from dynsys.verbs.portraits.data import Curve
    from dynsys.verbs.portraits.space import Space

_PERIODS, _DECAY_TIMES, _SAMPLES, _MOST_STEPS = 15, 8, 2001, 200_000


class Solutions(NamedTuple):
    portrait: Portrait
    space: Space
    is_final: bool


def transient(found: Attractor) -> Simulation:
    """From the model's initial state, for about as long as it takes to see the attractor."""
    model, rate = found.model, -found.lyapunov[0] if len(found.lyapunov) else 0.0
    if model.system.kind == "map":
        return simulate(model, until=100)
    if found.period:
        until = _PERIODS * found.period
    elif found.kind == "equilibrium" and rate > 0:
        until = _DECAY_TIMES / rate
    else:
        until = float(found.t[:3000][-1] - found.t[0]) if len(found.t) > 1 else model.until or 100.0
    return simulate(model, until=until, samples=_SAMPLES, rtol=1e-7, max_steps=_MOST_STEPS)


def portraits(view: View, stop: Event) -> Iterator[Solutions]:
    """Outside the plane the unstable cycles take a continuation, so a portrait without them comes first."""
    # Not at the top, since the first picture must not wait for the continuation code to be imported.
    from dynsys.verbs.portraits.compute import computed
    from dynsys.verbs.portraits.skeleton import continued_cycles
    from dynsys.verbs.portraits.space import Space

    model = view.model.with_values(view.point)
    space = Space(model)
    yield Solutions(computed(model, space), space, not space.needs_continuation)
    if space.needs_continuation:
        followed = continued_cycles(model, space, view.names[:1], stop)
        if not stop.is_set():
            yield Solutions(computed(model, space, followed=followed), space, True)


def orbit(shown: Solutions, place: tuple[float, float]) -> Curve:
    """From a place in the portrait. States that are on neither axis start at their initial values."""
    from dynsys.verbs.portraits.compute import checked_start, orbit_from

    space, axes = shown.space, shown.portrait.axes
    values = dict(zip((axis.name for axis in axes), place, strict=False))
    if len(axes) == 2 and space.chart(list(values)):
        values = space.named(space.states_at(list(values), [place])[0])
    return orbit_from(space, axes, checked_start(space, values))
