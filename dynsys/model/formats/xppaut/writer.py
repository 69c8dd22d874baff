"""A model as an `.ode` file that XPPAUT runs."""

from collections.abc import Iterator, Mapping
from graphlib import CycleError, TopologicalSorter

import sympy

from dynsys.model.formats.xppaut.formulas import RESERVED
from dynsys.model.formats.xppaut.options import DEFAULT_TOTAL
from dynsys.model.formats.xppaut.printer import XppPrinter
from dynsys.model.model import Model
from dynsys.model.names import all_names, ascii_names
from symbolic.errors import InputError
from symbolic.parser.numbers import as_floats, evaluate
from symbolic.system import Event, System

NAME_WIDTH = 9
"""XPPAUT cuts longer names short."""
_STEPS = 10_000
_RESERVED = RESERVED | {f"arg{n}" for n in range(1, 21)} | {"start", "end", "nxxqq", "mouse_x", "mouse_y"}
_RESERVED |= {"delay", "del_shft", "ran", "normal", "poisson", "gill", "int", "hom_bcs", "out_put", "arret"}
_RESERVED |= {"besselj", "bessely", "besseli", "mouse_vx", "mouse_vy", "no_interp", "set"}


def write(model: Model) -> str:
    system = model.system
    names = ascii_names(all_names(system), _RESERVED, NAME_WIDTH, str.lower)
    printer = XppPrinter(system, names)
    left = "{}(t+1)" if system.kind == "map" else "{}'"
    equations = [
        f"{left.format(names[name])}={printer.formula(equation)}"
        for name, equation in zip(system.state_names, system.equations, strict=True)
    ]
    if not equations:
        raise InputError(
            f"{model.name}: XPPAUT needs a differential equation and the model has none. Use toml."
        )
    auxiliaries = [
        f"aux {names[name]}={printer.formula(value)}" for name, value in system.observables.items()
    ]
    start = _start(model)
    events = [line for event in _by_priority(system) for line in _global(event, printer, start)]
    delayed = dict.fromkeys(term.args[0].name for term in system.delays)
    # An init line must follow, since XPPAUT reads only a number at the front as the initial value.
    history = [
        f"{names[x]}(0)={printer.text(system.history[x]) if x in system.history else repr(start[x])}"
        for x in delayed
    ]
    varied = [name for name in model.ranges if name in model.parameters][:1]
    parameters = dict.fromkeys(varied, 0.0) | dict(model.parameters)  # AUTO varies the first.
    sections = [
        [f"# {_one_line(text)}" for text in (system.name, system.description) if text],
        [f"# dynsys: {short} stands for {name}" for name, short in names.items() if short != name],
        [f"par {names[name]}={value!r}" for name, value in parameters.items()],
        printer.fixed,
        equations,
        history,
        [f"init {names[name]}={value!r}" for name, value in start.items()],
        auxiliaries,
        events,
        [
            _set(title, values, names)
            for title, values in zip(ascii_names(model.sets).values(), model.sets.values(), strict=True)
        ],
        [_options(model), *_display(model, varied, names), "done"],
    ]
    return "\n\n".join("\n".join(section) for section in sections if section) + "\n"


def _one_line(text: str) -> str:
    return " ".join(text.replace("\\", " ").split())[:200]


def _start(model: Model) -> dict[str, float]:
    """A state with no initial value starts at 0, as it would in XPPAUT."""
    unset = dict.fromkeys((name for name in model.states if name not in model.system.initial), 0.0)
    return dict(zip(model.states, model.with_values(unset).initial_state().tolist(), strict=True))


def _set(title: str, values: Mapping[str, float], names: Mapping[str, str]) -> str:
    return f"set {title} {{{','.join(f'{names[name]}={value!r}' for name, value in values.items())}}}"


def _options(model: Model) -> str:
    total = model.until or DEFAULT_TOTAL
    if model.system.kind == "map":
        return f"@ meth=discrete, total={total!r}, bound=1e30, maxstor={int(total) + 2}"
    # XPPAUT locates events by interpolation, which needs short steps.
    method = "rungekutta" if model.system.events else "cvode, tol=1e-8, atol=1e-10"
    if lags := [evaluate(term.args[1], as_floats(model.parameters)) for term in model.system.delays]:
        # It keeps the past at fixed steps, and only as far back as it is told to.
        method = f"rungekutta, delay={2 * max(lags) or 1.0!r}"
    return f"@ meth={method}, total={total!r}, dt={total / _STEPS!r}, bound=1e30, maxstor={2 * _STEPS}"


def _display(model: Model, varied: list[str], names: Mapping[str, str]) -> Iterator[str]:
    if model.plotted and model.plotted in names:
        yield f"@ yp={names[model.plotted]}"
    for low, high in (model.ranges[name] for name in varied):
        yield f"@ parmin={low!r}, parmax={high!r}, autoxmin={low!r}, autoxmax={high!r}"
    angles = {name: turn for name, turn in model.angles.items() if name in model.states}
    if len(turns := set(angles.values())) == 1:  # XPPAUT has one period for all.
        yield f"@ tor_per={turns.pop()!r}, {', '.join(f'fold={names[name]}' for name in angles)}"


def _by_priority(system: System) -> list[Event]:
    for event in system.events:
        if event.delay is not None:
            raise InputError(f'{system.name}: XPPAUT has no delayed events, as "{event.name}" is. Use toml.')
        if event.priority is not None and not event.priority.is_number:
            raise InputError(
                f'{system.name}: XPPAUT has no varying priorities, as "{event.name}" has. Use sbml.'
            )
    return sorted(system.events, key=lambda event: -(event.priority or 0))


def _global(event: Event, printer: XppPrinter, start: Mapping[str, float]) -> Iterator[str]:
    values = printer.values | as_floats({**start, printer.time.name: 0.0})
    trigger, action = event.trigger, f"{{{';'.join(_assignments(event, printer))}}}"
    gap = trigger.lhs - trigger.rhs if trigger.is_Relational else None
    sign = getattr(trigger, "rel_op", "")
    # A crossing that starts exactly on zero does not count in XPPAUT, but a strict inequality turns true.
    if sign in ("<=", ">=", "==") or (sign in ("<", ">") and evaluate(gap, values) != 0):
        for direction in {"<": [-1], ">": [1], "=": [1, -1]}[sign[0]]:
            yield f"global {direction} {{{printer.formula(gap)}}} {action}"
    else:
        yield f"global 1 {{if({printer.formula(trigger)})then(1)else(-1)}} {action}"
    if event.fires_at_start and trigger.xreplace(values) is sympy.true:
        yield f"global 0 t {action}"


def _assignments(event: Event, printer: XppPrinter) -> list[str]:
    """XPPAUT assigns in turn, so a variable is assigned after all that read it, or read through a copy."""
    jumps = event.effects
    readers = {s: [other for other in jumps if other != s and jumps[other].has(s)] for s in jumps}
    try:
        texts = {s: printer.text(jumps[s]) for s in TopologicalSorter(readers).static_order()}
    except CycleError:
        texts = {s: printer.as_fixed(printer.text(value)) for s, value in jumps.items()}
    return [f"{printer.name(s)}={text}" for s, text in texts.items()] or ["out_put=1"]
