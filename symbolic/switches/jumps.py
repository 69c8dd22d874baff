"""Whether a flow jumps, in its state or in its rates, or only has corners in the state.

Nearby orbits separate across a corner as the Jacobian says, and a stepper's error control is enough there.
"""

import sympy

from symbolic.forcing import SWITCHES
from symbolic.system import System

_CORNERS = (sympy.Abs, sympy.Min, sympy.Max)


def has_jumps(system: System) -> bool:
    """A corner in time counts as a jump, since it may bound a pulse that a step could pass."""
    return bool(system.events) or _rates_jump(system, in_time=True)


def can_slide(system: System) -> bool:
    """Whether a rate jumps where the state crosses a surface."""
    return _rates_jump(system, in_time=False)


def _rates_jump(system: System, *, in_time: bool) -> bool:
    def jumps(expression: sympy.Basic, factor: sympy.Expr = sympy.S.One) -> bool:
        """Within an expression that `factor` multiplies."""
        if not expression.has(*SWITCHES):
            return False
        args = expression.args
        if expression.is_Mul:
            return any(map(jumps, args, (sympy.Mul(*args[:i], *args[i + 1 :]) for i in range(len(args)))))
        if isinstance(expression, SWITCHES) and not _is_harmless(expression, factor, system, in_time):
            return True
        return any(map(jumps, [piece.expr for piece in args] if expression.is_Piecewise else args))

    return any(map(jumps, system.equations))


def _is_harmless(switch: sympy.Basic, factor: sympy.Expr, system: System, in_time: bool) -> bool:
    deciding = [piece.cond for piece in switch.args] if switch.is_Piecewise else switch.args
    if in_time and any(part.has(system.time) for part in deciding):
        return False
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
