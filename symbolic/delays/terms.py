"""The delays of a system: putting them in plain form, checking them, and leaving them out."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from itertools import product

import sympy

from symbolic.errors import InputError
from symbolic.forcing.values import Values
from symbolic.parser.numbers import as_floats, evaluate
from symbolic.printing import Printer
from symbolic.system import Delayed, System

Spans = Mapping[str, tuple[float, float]]


def delays_in(formulas: Iterable[sympy.Basic]) -> list[Delayed]:
    return sorted({term for formula in formulas for term in formula.atoms(Delayed)}, key=str)


def lags_of(system: System) -> list[sympy.Expr]:
    """The distinct lengths of the delays in the equations."""
    return list(dict.fromkeys(term.args[1] for term in delays_in(system.equations)))


def rewritten(system: System, change: Callable[[sympy.Expr, sympy.Expr], sympy.Expr]) -> System:
    """The system with `change(value, lag)` in the place of each delay, innermost first."""
    if not system.delays:
        return system

    def new(formula: sympy.Basic) -> sympy.Basic:
        return formula.replace(Delayed, change) if formula.has(Delayed) else formula

    return replace(
        system,
        equations=tuple(map(new, system.equations)),
        observables={name: new(formula) for name, formula in system.observables.items()},
        definitions={name: new(formula) for name, formula in system.definitions.items()},
        events=tuple(event.mapped(new) for event in system.events),
    )


def with_plain_delays(system: System, place: str) -> System:
    """The system in which only states are delayed, or an InputError for a delay that is not constant."""

    def earlier(value: sympy.Expr, lag: sympy.Expr) -> sympy.Expr:
        if not value.has(system.time, *system.states):
            return value
        _check_kind(system, value, lag, place)
        inner = {term: Delayed(term.args[0], term.args[1] + lag) for term in value.atoms(Delayed)}
        states = {state: Delayed(state, lag) for state in system.states}
        return value.xreplace({**inner, **states, system.time: system.time - lag})

    plain = rewritten(system, earlier)
    # Before the start a state has its initial value.
    initial = {name: value.replace(Delayed, lambda x, _: x) for name, value in plain.initial.items()}
    require_lags(plain, place=place)
    return replace(plain, initial=initial)


def _check_kind(system: System, value: sympy.Expr, lag: sympy.Expr, place: str) -> None:
    what = f"{place}: the delay of {_text(value)}, {_text(lag)},"
    if system.kind == "map":
        raise InputError(f"{what} is in a map, which takes none. Add a state that holds the earlier value.")
    if lag.has(*system.states):
        raise InputError(
            f"{what} depends on the state. State-dependent delays are not supported: use a constant."
        )
    if not lag.free_symbols <= set(system.parameter_symbols):
        raise InputError(f"{what} changes in time. Time-varying delays are not supported: use a constant.")


def lag_range(system: System, lag: sympy.Expr, varied: Spans) -> tuple[float, float]:
    """The least and greatest length of a delay, on a grid over the varied parameters."""
    names = [name.name for name in lag.free_symbols if name.name in varied]
    grids = ([low + (high - low) * k / 8 for k in range(9)] for low, high in map(varied.__getitem__, names))
    values = [
        evaluate(lag, as_floats({**system.parameters, **dict(zip(names, point, strict=True))}))
        for point in product(*grids)
    ]
    return (min(values), max(values)) if all(v == v for v in values) else (float("nan"),) * 2


def require_lags(system: System, varied: Spans | None = None, place: str = "") -> None:
    """Raise an InputError unless every delay is finite and not negative."""
    for term in system.delays:
        low, high = lag_range(system, term.args[1], varied or {})
        if not 0 <= low <= high < float("inf"):
            raise InputError(
                f"{place or system.name}: the delay of {term.args[0]}, {_text(term.args[1])}, "
                f"{'reaches' if low != high and varied else 'is'} {high if low >= 0 else low:g}. "
                "A delay cannot be negative, since the future is not known: give a finite value, 0 or more."
            )


def without_idle_delays(system: System, varied: Collection[str] = ()) -> System:
    """Without the delays that are zero, or in terms that the values turn off."""
    values = Values(system, varied)
    timely = rewritten(system, lambda x, lag: x if values.is_zero(lag) else Delayed(x, lag))
    return Values(timely, varied).cleared_system(lambda part: part.has(Delayed))


def at_rest(system: System) -> System:
    """The ODE that has the same equilibria. It says nothing about their stability."""
    return replace(rewritten(system, lambda value, _: value), history={})


def _text(formula: sympy.Expr) -> str:
    return Printer().text(formula)
