"""A system together with its variational equations, whose solution is the derivative of its return map."""

from dataclasses import replace

import numpy as np
import sympy

from continuation.space.family import Family
from symbolic.codegen import Field
from symbolic.forcing import forcing_period
from symbolic.system import Array, Mask, System, symbol

OFFSET = 1
"""Added to each variation. The integrator controls relative errors, and would labour over those near zero."""
_fields: dict[tuple[object, ...], Field] = {}


def variational_field(family: Family, log: Mask) -> Field:
    """The states; then by rows the variations of their working coordinates by the initial ones and by q.

    Each variation is in units of its state's scale. The time of a flow counts forcing periods, so a period
    that depends on q is differentiated with the rest. `variational_parameters` gives the parameter vector.
    """
    key = (family.system.equations, family.names, log.tobytes())
    if key not in _fields:
        system = _with_variations(_in_periods(family), family.names, log)
        _fields[key] = Field(system, [*log, *[False] * (len(system.states) - family.size)])
    return _fields[key]


def variational_parameters(family: Family, q: Array, units: Array) -> Array:
    return np.concatenate([family.parameters(q), units, family.slopes(q)])


def _in_periods(family: Family) -> System:
    system = family.system
    if family.is_map:
        return system
    period = forcing_period(system, family.names)
    assert period is not None and family.forcing is not None
    # The formula is negative for a negative frequency.
    if family.forcing(0.0, family.scales.states, family.parameters(np.full(len(family.axes), 0.5)))[0] < 0:
        period = -period
    scaled = {system.time: period * system.time}
    return replace(system, equations=tuple(period * e.xreplace(scaled) for e in system.equations))


def _per_capita(rate: sympy.Expr, state: sympy.Symbol) -> sympy.Expr:
    """Divided term by term, so that one that is linear in the state drops out of the derivative exactly."""
    constant, moving = rate.as_independent(state, as_Add=False)
    return constant * sympy.Add(*(term / state for term in sympy.Add.make_args(moving)))


def _with_variations(system: System, names: tuple[str, ...], log: Mask) -> System:
    # No user's name starts with a space.
    size, states = len(system.states), system.states
    units = [symbol(f" unit {i}") for i in range(size)]
    slopes = [symbol(f" slope {name}") for name in names]
    variations = [[symbol(f" variation {i} {j}") for j in range(size + len(names))] for i in range(size)]
    equations = list(system.equations)
    for i, equation in enumerate(system.equations):
        rate = _per_capita(equation, states[i]) if log[i] else equation
        row = {
            k: rate.diff(state) * (state if log[k] else 1) * units[k] / units[i]
            for k, state in enumerate(states)
            if rate.has(state)
        }
        by_parameter = [rate.diff(symbol(name)) * slope for name, slope in zip(names, slopes, strict=True)]
        for j, source in enumerate([0] * size + by_parameter):
            terms = (entry * (variations[k][j] - OFFSET) for k, entry in row.items())
            equations.append(sympy.Add(*terms, source / units[i], OFFSET * (system.kind == "map")))
    return System(
        (*states, *(variation for row in variations for variation in row)),
        tuple(equations),
        {**system.parameters, **{extra.name: 1.0 for extra in (*units, *slopes)}},
        {},
        system.time,
        system.kind,
        "real",
    )
