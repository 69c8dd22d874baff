"""A system with steps and kinks as a smooth system plus the switches that select its current piece.

Each comparison, `Abs`, `sign`, `Min`, `Max`, `floor`, `ceiling` and `Mod` that depends on time or the state
gets a mode: a new parameter that holds the sign, or the floor, of the switch's argument. With the modes held,
the equations are smooth, and an integrator has only to find when an argument leaves its mode.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import reduce

import sympy

from symbolic.switches import narrow_features
from symbolic.switches.narrow_features import Switch
from symbolic.system import System, symbol

_SWITCHING = (
    sympy.core.relational.Relational,
    *(sympy.Abs, sympy.sign, sympy.Heaviside, sympy.Min, sympy.Max),
    *(sympy.floor, sympy.ceiling, sympy.Mod, sympy.frac),
)


@dataclass(frozen=True, eq=False)
class Switched:
    """`system` has one more parameter for each switch, after its own and in the same order."""

    system: System
    switches: tuple[Switch, ...]
    """Their arguments may hold the modes of earlier switches."""
    triggers: tuple[sympy.Basic, ...]
    """The events' triggers, in terms of the modes."""
    landmarks: tuple[Switch, ...]
    """Functions of time that change sign or floor where a smooth pulse is high, so that a step ends there."""
    barriers: tuple[sympy.Expr, ...]
    """Functions of the state whose zeros a solution must approach closely before it may pass them."""
    held: Mapping[sympy.Basic, sympy.Basic] = field(default_factory=dict)
    """What each part of the equations and triggers comes to in terms of the modes."""


def mode(index: int) -> sympy.Symbol:
    # No reader accepts a space in a name, so this cannot be one of the user's.
    return symbol(f"mode {index}")


def split_at_switches(system: System) -> Switched:
    freezer = _Freezer({system.time, *system.states})
    equations = tuple(map(freezer.freeze, system.equations))
    triggers = tuple(freezer.freeze(event.trigger) for event in system.events)
    # A state whose rate is constant is as predictable as time.
    clocks = {system.time} | {
        state
        for state, rate in zip(system.states, equations, strict=True)
        if not rate.free_symbols & freezer.moving
    }
    arguments = [switch.argument for switch in freezer.switches]
    landmarks = []
    for landmark, in_switch in dict.fromkeys(narrow_features.landmarks(equations, arguments)):
        moving = landmark.argument.free_symbols & freezer.moving
        if moving and moving <= clocks:
            landmarks.append(landmark)
        elif moving and in_switch and landmark.is_floor:
            # It cannot be foreseen, so it is located as a switch is.
            freezer.mode_of(landmark)
    parameters = {**system.parameters, **{mode(k).name: 0.0 for k in range(len(freezer.switches))}}
    smooth = replace(system, equations=equations, parameters=parameters)
    barriers = tuple(dict.fromkeys(narrow_features.barriers(equations, set(system.states))))
    return Switched(smooth, tuple(freezer.switches), triggers, tuple(landmarks), barriers, freezer.frozen)


class _Freezer:
    """Rewrites expressions in terms of modes. `moving` holds time and the states."""

    def __init__(self, moving: set[sympy.Symbol]) -> None:
        self.moving = moving
        self.switches: dict[Switch, sympy.Symbol] = {}
        self.frozen: dict[sympy.Basic, sympy.Basic] = {}

    def mode_of(self, switch: Switch) -> sympy.Symbol:
        return self.switches.setdefault(switch, mode(len(self.switches)))

    def _sign(self, argument: sympy.Expr) -> sympy.Expr:
        # x > c and 2c >= 2x are one surface, and must be one switch if a solution is to slide along it.
        argument = argument.as_content_primitive()[1] if argument.is_Add else argument
        if argument.could_extract_minus_sign():
            return -self.mode_of(Switch(-argument))
        return self.mode_of(Switch(argument))

    def _floor(self, argument: sympy.Expr) -> sympy.Expr:
        return self.mode_of(Switch(argument, is_floor=True))

    def freeze(self, expression: sympy.Basic) -> sympy.Basic:
        if expression not in self.frozen:
            args = tuple(map(self.freeze, expression.args))
            if isinstance(expression, _SWITCHING) and any(arg.free_symbols & self.moving for arg in args):
                self.frozen[expression] = self._held(expression, args)
            else:
                self.frozen[expression] = (
                    expression if args == expression.args else _rebuilt(expression, args)
                )
        return self.frozen[expression]

    def _held(self, expression: sympy.Basic, args: tuple[sympy.Expr, ...]) -> sympy.Basic:
        first = args[0]
        match type(expression).__name__:
            case "Abs":
                return self._sign(first) * first
            case "sign":
                return self._sign(first)
            case "Heaviside":
                return sympy.Heaviside(self._sign(first), args[1])
            case "Max":
                return reduce(lambda a, b: _either(self._sign(a - b) < 0, b, a), args)
            case "Min":
                return reduce(lambda a, b: _either(self._sign(a - b) > 0, b, a), args)
            case "floor":
                return self._floor(first)
            case "ceiling":
                return -self._floor(-first)
            case "frac":
                return first - self._floor(first)
            case "Mod":
                return first - args[1] * self._floor(first / args[1])
        return expression.func(self._sign(first - args[1]), 0)  # A comparison.


def _rebuilt(expression: sympy.Basic, args: tuple[sympy.Basic, ...]) -> sympy.Basic:
    if isinstance(expression, sympy.Piecewise):
        return sympy.Piecewise(*args, evaluate=False)
    return expression.func(*args)


def _either(condition: sympy.Basic, if_true: sympy.Expr, if_false: sympy.Expr) -> sympy.Expr:
    return sympy.Piecewise((if_true, condition), (if_false, True), evaluate=False)
