"""Which switches a Lyapunov exponent can be taken across.

Nearby orbits separate as the Jacobian says across a corner, across a switch in time, and in any map. They do
not where a flow's rate jumps at a moment that depends on the state. Events are not stepped at all.
"""

from collections.abc import Collection
from dataclasses import replace
from itertools import count

import sympy

from symbolic.forcing import SWITCHES, require_smooth
from symbolic.system import System

_CORNERS = (sympy.Abs, sympy.Min, sympy.Max)


def without_jumps(system: System, varied: Collection[str]) -> System:
    """The system less the events that its values turn off, or an InputError that names what is in the way."""
    numbers = count()

    def hidden(expression: sympy.Basic, factor: sympy.Expr = sympy.S.One) -> sympy.Basic:
        """The expression, which `factor` multiplies, with an unknown function for each harmless switch."""
        if not expression.has(*SWITCHES):
            return expression
        args = expression.args
        if expression.is_Mul:
            rests = (sympy.Mul(*args[:i], *args[i + 1 :]) for i in range(len(args)))
            return sympy.Mul(*map(hidden, args, rests))
        if not isinstance(expression, SWITCHES):
            return expression.func(*map(hidden, args))
        if not _is_harmless(expression, factor, system):
            return expression
        values = [piece.expr for piece in args] if expression.is_Piecewise else args
        return sympy.Function(f"switch{next(numbers)}")(*map(hidden, values))

    equations = system.equations if system.kind == "ode" else (sympy.S.Zero,) * len(system.states)
    require_smooth(replace(system, equations=tuple(map(hidden, equations))), "a Lyapunov exponent", varied)
    return replace(system, events=())


def _is_harmless(switch: sympy.Basic, factor: sympy.Expr, system: System) -> bool:
    deciding = [piece.cond for piece in switch.args] if switch.is_Piecewise else switch.args
    if isinstance(switch, _CORNERS) or not any(part.has(*system.states) for part in deciding):
        return True
    if isinstance(switch, sympy.sign):
        return _vanishes(factor, switch.args[0], sympy.S.Zero)
    if not (switch.is_Piecewise and len(switch.args) == 2 and deciding[0].is_Relational):
        return False
    jump, condition = factor * (switch.args[0].expr - switch.args[1].expr), deciding[0]
    return isinstance(condition, sympy.Eq | sympy.Ne) or _vanishes(jump, condition.lhs, condition.rhs)


def _vanishes(jump: sympy.Expr, left: sympy.Expr, right: sympy.Expr) -> bool:
    """Whether a jump is plainly zero where two sides are equal, as that of x heaviside(x) is."""
    gap = left - right
    meetings = [{left: right}, {right: left}]
    meetings += [{s: s - gap / slope} for s in gap.free_symbols if (slope := gap.diff(s)).is_Number and slope]
    return any(
        sympy.expand_mul(jump.xreplace(meeting)) == 0
        for meeting in meetings
        if not next(iter(meeting)).is_Number
    )
