"""The steps that make a user's system ready for an engine. Each takes a `Prepared` and returns one.

A step that removes a state leaves its formula behind, as an observable of the same name. That is the way
back: every engine reports observables, so results come out in the user's variables.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import compress

import numpy as np

from symbolic.errors import InputError
from symbolic.forcing import require_smooth, without_forcing
from symbolic.parser.numbers import as_floats, evaluate
from symbolic.switches.jumps import without_jumps
from symbolic.system import Array, System, symbol
from symbolic.transformations.conservation import conservation_laws, eliminate
from symbolic.transformations.positivity import Varied, log_mask, nonnegative_states


@dataclass(frozen=True)
class Prepared:
    system: System
    purpose: str
    """What a refusal calls the request, as "a diagram"."""
    varied: Varied = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    def through(self, *steps: Callable[["Prepared"], "Prepared"]) -> "Prepared":
        return reduce(lambda prepared, step: step(prepared), steps, self)

    def changed(self, system: System, *notes: str) -> "Prepared":
        return replace(self, system=system, notes=(*self.notes, *notes))

    @property
    def initial(self) -> Array:
        """The initial state, with NaN where the user gave no value."""
        given, values = self.system.initial, as_floats(self.system.parameters)
        return np.array(
            [evaluate(given[x], values) if x in given else np.nan for x in self.system.state_names]
        )

    def logarithms(self, start: Array) -> tuple[bool, ...]:
        """The last step, which a `Field` takes and undoes: the states to work in logarithms from a start."""
        return log_mask(self.system, start, self.varied)


def unforced(prepared: Prepared) -> Prepared:
    """Without the terms in time that the values turn off."""
    return prepared.changed(without_forcing(prepared.system, prepared.varied))


def smooth(prepared: Prepared) -> Prepared:
    """Without guards and the switches that the values turn off. Any other switch is refused."""
    return prepared.changed(require_smooth(prepared.system, prepared.purpose, prepared.varied))


def smooth_if_possible(prepared: Prepared) -> Prepared:
    with suppress(InputError):
        return smooth(prepared)
    return prepared


def continuous(prepared: Prepared) -> Prepared:
    """Corners and switches in time may stay. Jumps that depend on the state are refused."""
    return prepared.changed(without_jumps(prepared.system, prepared.varied))


def populations(prepared: Prepared) -> Prepared:
    """Says which states are taken to be non-negative, where the user did not."""
    system = prepared.system
    spans = {name: span for name, span in prepared.varied.items() if name in system.parameters}
    kept = () if np.any(prepared.initial < 0) else nonnegative_states(system, spans)
    if system.domain is not None or not any(kept):
        return prepared
    which = "states" if all(kept) else ", ".join(compress(system.state_names, kept))
    note = f"Only solutions with non-negative {which} are shown, since the equations keep them so."
    return prepared.changed(system, f'{note} For all, set domain = "real".')


def without_conservation_laws(prepared: Prepared) -> Prepared:
    """One state less for each law. Its total is a new parameter, which may be among those varied."""
    system, varied, start = prepared.system, prepared.varied, prepared.initial
    if not (laws := conservation_laws(system, start)):
        return prepared
    if missing := list(compress(system.state_names, np.isnan(start))):
        raise InputError(
            f"{system.name}: no initial value for {', '.join(missing[:12])}. Give it under [initial], or "
            f"with --set {missing[0]}=VALUE. It sets the total of a conserved quantity."
        )
    reduced, notes = eliminate(system, laws, start), []
    initial = {symbol(name): value for name, value in system.initial.items()}
    # A total follows the varied parameters if the initial state does.
    totals = {law.total: law.expression.xreplace(initial) for law in laws if law.total.name not in varied}
    moving = {total: value for total, value in totals.items() if value.has(*map(symbol, varied))}
    for law in laws:
        held = "varied" if law.total.name in varied else f"held at {reduced.parameters[law.total.name]:.7g}"
        how = "set by the initial state" if law.total in moving else held
        notes.append(f"{law.total} = {law.expression} is conserved, and is {how}.")
    equations = tuple(equation.xreplace(moving) for equation in reduced.equations)
    observables = {name: value.xreplace(moving) for name, value in reduced.observables.items()}
    return prepared.changed(replace(reduced, equations=equations, observables=observables), *notes)


FOR_ANALYSIS = (unforced, smooth_if_possible)
FOR_ATTRACTORS = (unforced, continuous)
FOR_DIAGRAMS = (smooth, populations, without_conservation_laws)
