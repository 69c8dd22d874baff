"""A flow with switches and events as smooth pieces, and the rule for passing from one piece to the next.

This is what Lyapunov exponents and continuation read. A piece is a choice of modes. It lasts until the
argument of a switch leaves its mode. Then the modes are chosen afresh, and the events whose triggers have
turned true fire.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import sympy

from symbolic.errors import InputError
from symbolic.forcing import SWITCHES, forcing_period, require_smooth
from symbolic.forcing.advice import event_remedy, shown
from symbolic.forcing.angles import angles
from symbolic.forcing.values import Values, has_switch, linear_in
from symbolic.switches.modes import mode, split_at_switches
from symbolic.switches.narrow_features import Switch
from symbolic.system import Event, System, symbol


@dataclass(frozen=True, eq=False)
class Pieces:
    system: System
    """Smooth. Its parameters are the model's, a mode for each switch, and for each event 1 if it fires."""
    switches: tuple[Switch, ...]
    acting: int
    """How many of the switches are the model's. The rest only mark the crests of waves, so that a threshold
    on a wave is never passed unseen."""
    triggers: tuple[sympy.Basic, ...]
    reset: tuple[sympy.Expr, ...]
    """The state once the events that fire have done so."""

    @cached_property
    def is_timed(self) -> tuple[bool, ...]:
        """For each switch, whether its argument is linear in time and free of the state."""
        states, time = self.system.states, self.system.time
        return tuple(
            not s.argument.has(*states) and linear_in(s.argument, time) is not None for s in self.switches
        )

    @cached_property
    def is_moved_by_state(self) -> tuple[bool, ...]:
        return tuple(switch.argument.has(*self.system.states) for switch in self.switches)

    @property
    def depends_on_state(self) -> bool:
        return any(self.is_moved_by_state)

    def surface(self, index: int) -> str:
        """A switch in the model's own terms. The index may count on through the switches again."""
        return self._surfaces[index % len(self.switches)]

    @cached_property
    def _surfaces(self) -> list[str]:
        values: dict[sympy.Symbol, sympy.Expr] = {}
        words = []
        for k, (argument, is_floor) in enumerate(self.switches):
            written = argument.xreplace(values)
            values[mode(k)] = (sympy.floor if is_floor else sympy.sign)(written, evaluate=False)
            words.append(f"{shown(written)} = {'a whole number' if is_floor else 0}")
        return words


def pieces_of(system: System) -> Pieces | None:
    """None for a map, or for a flow that is smooth."""
    if system.kind != "ode" or not (switched := split_at_switches(system)).switches:
        return None
    waves = [mark for mark in switched.landmarks if not mark.argument.has(*system.states)]
    switches = tuple(dict.fromkeys([*switched.switches, *waves]))
    flags = [symbol(f"fires {k}") for k in range(len(system.events))]
    added = [*map(mode, range(len(switches))), *flags]
    state = {x: x for x in system.states}
    for event, flag in zip(system.events, flags, strict=True):
        seen = {} if event.values_from_trigger else dict(state)
        for x, value in event.effects.items():
            state[x] = sympy.Piecewise((value.xreplace(seen), flag > 0), (state[x], True), evaluate=False)
    smooth = replace(
        switched.system,
        parameters={**system.parameters, **{name.name: 0.0 for name in added}},
        observables={name: f.xreplace(switched.held) for name, f in system.observables.items()},
        events=(),
    )
    return Pieces(smooth, switches, len(switched.switches), switched.triggers, tuple(state.values()))


def require_plain_events(system: System, purpose: str, varied: Collection[str]) -> None:
    """An InputError for an event that does more than reset the state when a threshold is crossed."""
    for event in system.events:
        if fault := _fault(event, system):
            raise InputError(
                f'{system.name}: {purpose} cannot be computed across the event "{event.name}", which makes '
                f"the state jump when {shown(event.trigger)}: {fault}. {event_remedy(system, varied, event)}"
            )


def require_plain_switches(system: System, purpose: str, varied: Collection[str]) -> None:
    """An InputError for a switch that continuation would pass unawares, as one within a reset."""
    moving = (system.time, *system.states)

    def is_still(switch: sympy.Basic) -> bool:
        tests = switch.atoms(sympy.Rel) if switch.is_Piecewise else [switch]
        return not all(test.has(*moving) for test in tests)

    for state, equation in zip(system.states, system.equations, strict=True):
        for switch in filter(is_still, equation.atoms(*SWITCHES)):
            require_smooth(replace(system, states=(state,), equations=(switch,), events=()), purpose, varied)
    for event in system.events:
        values = Values(system, varied)
        for switch in (
            s for f in event.effects.values() for s in values.cleared(f, has_switch).atoms(*SWITCHES)
        ):
            raise InputError(
                f'{system.name}: {purpose} needs a smooth reset, but the event "{event.name}" sets a value '
                f"with the switch {shown(switch)}. `dynsys sweep` and `dynsys attractor` take it as it is."
            )
        for test in event.trigger.atoms(sympy.Rel):
            if not test.has(*moving) and not values.is_fixed(test):
                raise InputError(
                    f'{system.name}: the test {shown(test)} of the event "{event.name}" depends on a varied '
                    "parameter alone. Make a diagram of each side."
                )
    for angle in angles(system, varied):
        if (pieces := pieces_of(system)) and any(switch.argument.has(angle) for switch in pieces.switches):
            raise InputError(
                f"{system.name}: {purpose} cannot follow switches in the angle {angle}. `dynsys sweep` and "
                "`dynsys attractor` take them as they are."
            )


def _fault(event: Event, system: System) -> str:
    moving = (system.time, *system.states)
    if system.kind == "map":
        return "the model is a map, in which a jump is written with if() in the equations"
    if event.delay is not None:
        return "it has a delay"
    if any(test.has(*moving) for test in event.trigger.atoms(sympy.Eq, sympy.Ne)):
        return "its trigger tests for equality. Write it with > or <"
    if len(system.events) > 1 and (event.priority is not None or not event.persistent):
        return "it has a priority, or can be cancelled by another event"
    return ""


def is_pulsed(system: System) -> bool:
    """Whether a flow has events, and all are plain resets at times that repeat."""
    if not system.events or any(event.trigger.has(*system.states) for event in system.events):
        return False
    try:
        return (
            not any(_fault(event, system) for event in system.events) and forcing_period(system) is not None
        )
    except InputError:
        return False
