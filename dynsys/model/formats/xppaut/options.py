"""What the `@` lines of an `.ode` file say about running and showing the model."""

import math

import sympy

from dynsys.files.notices import note
from dynsys.model.formats.xppaut.statements import Statements, leading_value
from symbolic.parser.numbers import exact
from symbolic.system import System

DEFAULT_TOTAL = 20.0
_DEFAULT_BOUNDS = (0.0, 2.0)
"""Of AUTO's parameter, in XPPAUT."""


def _number(statements: Statements, name: str, default: float) -> float:
    option = statements.options.get(name)
    return default if option is None else leading_value(name, option.text, option.place)


def is_map(statements: Statements) -> bool:
    methods = [option.text.lower() for name, option in statements.options.items() if name.startswith("meth")]
    return statements.has_steps or (bool(methods) and methods[-1].startswith("d"))


def start_time(statements: Statements) -> sympy.Expr:
    start = _number(statements, "t0", 0)
    if start:
        note(statements.options["t0"].place, f"time is reported from 0, which is t0={start:g} in the file.")
    return exact(start)


def total(statements: Statements) -> float:
    if _number(statements, "dt", 1) < 0:
        note(statements.options["dt"].place, "dt is negative, but the model is solved forwards in time.")
    return abs(_number(statements, "total", DEFAULT_TOTAL)) or DEFAULT_TOTAL


def plotted(statements: Statements, system: System) -> str | None:
    """The quantity on the vertical axis of XPPAUT's main window, or else of AUTO's."""
    names = {name.lower(): name for name in (*system.observables, *system.state_names)}
    chosen = (statements.options[key].text.lower() for key in ("yp", "autovar") if key in statements.options)
    return next((names[key] for key in chosen if key in names), None)


def auto_range(statements: Statements, system: System) -> dict[str, tuple[float, float]]:
    """AUTO varies the first parameter. The range is what it would both compute and show."""
    options = statements.options.keys()
    names = [statements.spellings[key] for key in statements.parameters if key not in statements.numbers]
    if not names or names[0] not in system.parameters:
        return {}
    has_bounds = bool(options & {"parmin", "parmax"})
    low, high = _DEFAULT_BOUNDS if has_bounds else (-math.inf, math.inf)
    low, high = _number(statements, "parmin", low), _number(statements, "parmax", high)
    shown = max(low, _number(statements, "autoxmin", low)), min(high, _number(statements, "autoxmax", high))
    usable = (span for span in (shown, (low, high)) if -math.inf < span[0] < span[1] < math.inf)
    return {names[0]: span} if (span := next(usable, None)) else {}


def angles(statements: Statements, system: System) -> dict[str, float]:
    """The states that `fold` names, each with the period `tor_per`."""
    period = _number(statements, "tor_per", math.tau)
    # Files give a full or a half turn to a few digits, and the equations repeat only with the exact one.
    period = next((turn for turn in (math.tau, math.pi) if math.isclose(period, turn, rel_tol=1e-3)), period)
    states = {name.lower(): name for name in system.state_names}
    for fold in statements.folds:
        if fold.text.lower() not in states or period <= 0:
            note(fold.place, f"fold={fold.text} is skipped: it needs a variable and a positive tor_per.")
    folded = (fold.text.lower() for fold in statements.folds)
    return {states[key]: period for key in folded if key in states and period > 0}
