"""Switches that stay on one side, wherever their arguments are known to lie, and so are no switches there."""

import sympy

from symbolic.forcing.values import SWITCHES, Obstacle, linear_in
from symbolic.parser.constructors import choose, unevaluated
from symbolic.system import System, symbol
from symbolic.transformations.intervals import EVERYTHING, Bounds, Interval
from symbolic.transformations.positivity import Varied


def bounds_of(system: System, varied: Varied, known: dict[sympy.Symbol, Interval]) -> Bounds:
    """Bounds from the parameters' values or ranges, and from what is `known` of the states and of time."""
    ranges = {name: (value, value) for name, value in system.parameters.items()} | dict(varied)
    table = {symbol(name): Interval(*ends) for name, ends in ranges.items()} | known
    return Bounds(lambda name: table.get(name, EVERYTHING))


def side_of(switch: sympy.Basic, bounds: Bounds) -> sympy.Basic:
    """What one comparison, absolute value, sign, minimum or maximum comes to within the bounds."""
    if switch.is_Relational:
        holds = bounds.truth(switch)
        return switch if holds is None else sympy.true if holds else sympy.false
    if isinstance(switch, sympy.Min | sympy.Max):
        sign, left = 1 if isinstance(switch, sympy.Max) else -1, list(switch.args)
        for part in switch.args:
            if any(
                bounds.of(sign * other).low >= bounds.of(sign * part).high for other in left if other != part
            ):
                left.remove(part)
        if len(left) == len(switch.args):
            return switch
        return left[0] if len(left) == 1 else unevaluated(switch.func, *left)
    if isinstance(switch, sympy.Abs):
        low, high = bounds.of(inner := switch.args[0])
        return inner if low >= 0 else -inner if high <= 0 else switch
    if isinstance(switch, sympy.sign | sympy.floor | sympy.ceiling):
        low, high = bounds.of(switch)
        return sympy.Integer(int(low)) if low == high and abs(low) < 2**53 else switch
    return switch


class Sides:
    """Rewrites formulas without the switches, among those `wanted`, that the bounds decide."""

    def __init__(self, bounds: Bounds, wanted: Obstacle) -> None:
        self._bounds, self._wanted = bounds, wanted
        self._done: dict[sympy.Basic, sympy.Basic] = {}
        self.decided: dict[sympy.Basic, sympy.Basic] = {}
        """Each switch that was removed, and what took its place."""

    def __call__(self, formula: sympy.Basic) -> sympy.Basic:
        if formula not in self._done:
            has_work = self._wanted(formula) and formula.has(sympy.Rel, *SWITCHES)
            self._done[formula] = self._rewritten(formula) if has_work else formula
        return self._done[formula]

    def _rewritten(self, formula: sympy.Basic) -> sympy.Basic:
        if isinstance(formula, sympy.Piecewise):
            cases = [(self(condition), self(value)) for value, condition in formula.args]
            return self._without_edge(choose(*(part for case in cases for part in case), sympy.nan))
        if (parts := tuple(map(self, formula.args))) != formula.args:
            is_switch = formula.is_Relational or isinstance(formula, SWITCHES)
            formula = unevaluated(formula.func, *parts) if is_switch else formula.func(*parts)
        if (side := side_of(formula, self._bounds)) != formula:
            self.decided[formula] = side
        return side

    def _without_edge(self, switch: sympy.Expr) -> sympy.Expr:
        """As `if(x > 0, x^2, 0)` for x >= 0: the other case holds only at the edge, where both agree."""
        if not (isinstance(switch, sympy.Piecewise) and len(switch.args) == 2):
            return switch
        (first, test), (second, _) = switch.args
        if not (test.is_Relational and set(test.args) == {sympy.S.Zero, *test.free_symbols}):
            return switch
        (name,) = test.free_symbols
        if self._bounds.of(name).low != 0:
            return switch
        inside = first if test.xreplace({name: sympy.S.One}) else second
        try:
            agree = first.xreplace({name: sympy.S.Zero}) - second.xreplace({name: sympy.S.Zero}) == 0
        except (TypeError, ValueError):
            return switch  # A comparison within a case is undefined at the edge.
        if agree:
            self.decided[switch] = inside
        return inside if agree else switch


def single_values(system: System) -> dict[sympy.Basic, sympy.Basic]:
    """Tests of whether a flow's state has one exact value, with their verdicts at every other value.

    An orbit spends no time there. That is not so of a constant, or of zero, where a population can stay.
    """
    pairs = zip(system.states, system.equations, strict=True)
    moving = {state for state, rate in pairs if rate != 0 and system.kind == "ode"}
    verdicts = {}
    for test in set().union(*(equation.atoms(sympy.Eq, sympy.Ne) for equation in system.equations)):
        names = test.free_symbols
        if (
            len(names) == 1
            and names <= moving
            and (line := linear_in(test.lhs - test.rhs, *names))
            and all(line)
        ):
            verdicts[test] = sympy.true if isinstance(test, sympy.Ne) else sympy.false
    return verdicts
