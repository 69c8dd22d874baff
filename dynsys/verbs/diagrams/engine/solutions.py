"""Every solution of a diagram at given values of its parameters."""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np

from continuation.native import Search
from continuation.results import Orbit
from continuation.space.box import Axis
from dynsys.model.memory import ordinary, own
from dynsys.model.model import Model
from dynsys.verbs.diagrams.data import DiagramData
from dynsys.verbs.diagrams.engine.request import checked_reach, request_for
from dynsys.verbs.diagrams.preparing import prepared_for
from symbolic.delays.spectrum import Linearizer
from symbolic.errors import InputError
from symbolic.system import System

_LEAST_MULTIPLIER = 0.05


def solutions_at(diagram: DiagramData, given: Mapping[str, Any]) -> tuple[Orbit, ...]:
    """A diagram keeps no orbits, which would be large. So the line through the values is searched again."""
    values = checked_place(diagram, given, "solutions_at")
    first, *others = diagram.axes
    search = _searched(diagram, tuple(values[axis.name] for axis in others))
    found = search.orbits_at(values[first.name])
    if diagram.model.system.delays:
        found = [_in_own_terms(orbit, diagram.model.system, values) for orbit in found]
    return tuple(replace(orbit, parameters=dict(values)) for orbit in found)


def _in_own_terms(orbit: Orbit, system: System, values: Mapping[str, float]) -> Orbit:
    """With a delay equation's exact roots, or its larger multipliers. The others change with the nodes."""
    leading = [value for value in orbit.eigenvalues if abs(value) > _LEAST_MULTIPLIER]
    if orbit.multiple is None and set(system.state_names) <= set(orbit.state):
        at = system.with_parameters({k: v for k, v in values.items() if k in system.parameters})
        state = np.array([orbit.state[x] for x in system.state_names])
        leading = Linearizer(system).at(state, at.parameter_vector()).true_roots(orbit.eigenvalues)
    eigenvalues = tuple(leading or orbit.eigenvalues[:1])
    return replace(orbit, state=own(orbit.state), values=own(orbit.values), eigenvalues=eigenvalues)


@lru_cache(maxsize=1)
def _searched(diagram: DiagramData, held: tuple[float, ...]) -> Search:
    model: Model = diagram.model
    axes: tuple[Axis, ...] = diagram.axes
    settings, spans = diagram.settings, {axis.name: (axis.low, axis.high) for axis in axes}
    plain = ordinary(model, settings.get("nodes", 0), spans) if model.system.delays else model
    prepared = prepared_for(plain, axes)
    system = prepared.system.with_parameters({axis.name: v for axis, v in zip(axes[1:], held, strict=True)})
    depth = max(settings["depth"], 3) if held else settings["depth"]
    reach = checked_reach(system, 1, depth, settings.get("longest"), settings["cycles"])
    search = Search(
        replace(request_for(model, prepared.changed(system), axes[:1], reach)[0], seeks_connections=False)
    )
    search.run()
    if search.is_cancelled:
        raise KeyboardInterrupt
    return search


def checked_place(diagram: DiagramData, given: Mapping[str, Any], verb: str) -> dict[str, float]:
    axes, model = {axis.name: axis for axis in diagram.axes}, diagram.model
    named = {name if name in axes else model.parameter_name(name): value for name, value in given.items()}
    if named.keys() != axes.keys():
        example = ", ".join(f"{name}={axis.value(0.5):.3g}" for name, axis in axes.items())
        raise InputError(f"{verb}: give a value for each varied parameter and no other, as in {example}.")
    for name, axis in axes.items():
        if not (isinstance(named[name], Real) and axis.low <= named[name] <= axis.high):
            raise InputError(
                f"{verb}: {name} = {named[name]!r} is not in the diagram's range. "
                f"Give a number from {axis.low:g} to {axis.high:g}."
            )
    return {name: float(named[name]) for name in axes}
