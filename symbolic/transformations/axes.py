"""Making a parameter of something that is none: a state, or a formula in the parameters."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import product

import numpy as np
import sympy

from symbolic.budget import OutOfBudget, within
from symbolic.errors import InputError
from symbolic.forcing.advice import shown
from symbolic.parser.numbers import as_floats, evaluate
from symbolic.system import System, symbol
from symbolic.transformations.positivity import Varied
from symbolic.transformations.rewriting import substituted, without_states

_SECONDS_TO_SOLVE = 10.0
_CHECKED_VALUES = 33


def frozen(system: System, values: Mapping[str, float]) -> System:
    """The system in which some states are parameters with these values."""
    smaller = without_states(system, [symbol(name) for name in values])
    events = tuple(event for event in smaller.events if event.assignments)
    return replace(smaller, parameters={**system.parameters, **values}, events=events)


def moved_through(system: System, name: str, formula: sympy.Expr, parameter: str, varied: Varied) -> System:
    """The system in which a formula is the parameter `name`, and `parameter` is an output that follows it.

    The formula must take each value of its range in `varied`, whatever the other varied parameter is.
    """
    axis, old, place = symbol(name), symbol(parameter), f"vary {name}"
    value = evaluate(formula, as_floats(system.parameters))
    if not math.isfinite(value):
        raise InputError(f"{place}: {name} = {shown(formula)} has no value at the model's parameters.")
    parameters = dict((name, value) if key == parameter else (key, v) for key, v in system.parameters.items())
    points = list(_points(parameters, varied))

    def is_inverse(root: sympy.Expr, point: dict[sympy.Symbol, sympy.Float]) -> bool:
        back = evaluate(formula, point | as_floats({parameter: evaluate(root, point)}))
        return math.isclose(back, point[axis], rel_tol=1e-7, abs_tol=1e-9 * max(map(abs, varied[name])))

    # Of several roots, the one that the model's own value is on.
    given, own = system.parameters[parameter], as_floats(parameters)
    roots = [root for root in _roots(formula, axis, old) if any(is_inverse(root, point) for point in points)]
    if not roots:
        raise InputError(
            f"{place}: {name} = {shown(formula)} could not be solved for {parameter} over this range. "
            f"Go through another parameter, or vary {parameter} itself."
        )
    root = min(roots, key=lambda root: np.nan_to_num(abs(evaluate(root, own) - given), nan=np.inf))
    if missed := [float(point[axis]) for point in points if not is_inverse(root, point)]:
        raise InputError(
            f"{place}: no finite {parameter} makes {name} = {shown(formula)} equal {missed[0]:g}. "
            "Narrow the range, or go through another parameter."
        )

    def without_axis(formulas: Mapping[str, sympy.Expr]) -> dict[str, sympy.Expr]:
        return {key: f for key, f in formulas.items() if key != name} | {parameter: root}

    moved = substituted(system, {old: root})
    return replace(
        moved,
        parameters=parameters,
        definitions=without_axis(moved.definitions),
        observables=without_axis(moved.observables),
    )


def span_of(formula: sympy.Expr, system: System, varied: Varied) -> tuple[float, float]:
    """The least and greatest of a formula in the parameters, on a grid over their ranges."""
    values = [evaluate(formula, point) for point in _points(system.parameters, varied)]
    return min(values), max(values)


def _points(parameters: Mapping[str, float], varied: Varied) -> Iterator[dict[sympy.Symbol, sympy.Float]]:
    fixed, count = as_floats(parameters), _CHECKED_VALUES if len(varied) == 1 else _CHECKED_VALUES // 4
    for values in product(*(np.linspace(*ends, count).tolist() for ends in varied.values())):
        yield fixed | as_floats(dict(zip(varied, values, strict=True)))


def _roots(formula: sympy.Expr, axis: sympy.Symbol, unknown: sympy.Symbol) -> list[sympy.Expr]:
    """Candidates only. Of a maximum, as the R0 of several strains is, each part gives some."""
    parts = formula.args if isinstance(formula, sympy.Max | sympy.Min) else (formula,)
    # A real symbol would make SymPy try to prove each root real.
    free = sympy.Dummy()

    def solved() -> list[sympy.Expr]:
        equations = (part.xreplace({unknown: free}) - axis for part in parts if part.has(unknown))
        return [root for e in equations for root in sympy.solve(e, free, check=False, simplify=False)]

    try:
        return [root for root in within(_SECONDS_TO_SOLVE, solved) if not root.has(sympy.LambertW, sympy.I)]
    except (OutOfBudget, NotImplementedError, ValueError, TypeError):
        return []
