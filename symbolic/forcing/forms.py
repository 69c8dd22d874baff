"""The forms of a system that an analysis may need: autonomous, and smooth."""

from collections.abc import Collection

import sympy

from symbolic.errors import InputError
from symbolic.forcing.advice import event_remedy, remedy, shown
from symbolic.forcing.values import SWITCHES, Values, driving_parts, has_switch, has_time
from symbolic.system import System


def is_autonomous(system: System, varied: Collection[str] = ()) -> bool:
    """Whether time drops out of the equations and events, whatever values the varied parameters take."""
    return not any(part.has(system.time) for _, part in driving_parts(without_forcing(system, varied)))


def without_forcing(system: System, varied: Collection[str] = ()) -> System:
    """The system without the time-dependent terms that its values turn off."""
    return Values(system, varied).cleared_system(has_time(system))


def require_smooth(system: System, purpose: str, varied: Collection[str] = ()) -> System:
    """The system without switches and events, or an InputError that names one that is in the way."""
    system = Values(system, varied).cleared_system(has_switch)
    for state, equation in zip(system.states, system.equations, strict=True):
        if has_switch(equation):
            term = next(part for part in sympy.preorder_traversal(equation) if isinstance(part, SWITCHES))
            raise InputError(
                f"{system.name}: {purpose} needs smooth equations, but the equation for {state} has the "
                f"switch {shown(term)}. {remedy(system, varied, equation, term, has_switch)}"
            )
    if system.events:
        event = system.events[0]
        raise InputError(
            f'{system.name}: {purpose} needs smooth equations, but the event "{event.name}" makes the state '
            f"jump when {shown(event.trigger)}. {event_remedy(system, varied, event)}"
        )
    return system
