"""Seeded parameter values that meet the assumptions, and the equilibria that are found at them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np
import sympy

from symbolic.analysis.groundwork.equilibria import rates
from symbolic.analysis.groundwork.numbers import Values, precise, real_roots, value_of
from symbolic.analysis.groundwork.setting import Setting
from symbolic.analysis.groundwork.solver import Solution
from symbolic.analysis.witness.equations import Equations, Numbers, numbers
from symbolic.system import Array

_TRIALS = 12
_DRAWS = 150
_STARTS = 16
_MOST_STATES_SEARCHED = 20


@dataclass(frozen=True)
class Instance:
    """What the formulas of a solution give at one trial."""

    values: Values
    """Of the parameters, and of the states in which the formulas are written."""
    state: Numbers | None
    """Of the reduced system; None where the formulas are not real."""
    is_equilibrium: bool
    is_feasible: bool


class Trials:
    def __init__(self, setting: Setting) -> None:
        self.setting = setting
        self.names = [*setting.parameters, *([setting.system.time] if setting.is_forced else [])]
        self.model = Equations(rates(setting.reduced), setting.reduced.states, self.names)
        self._instances: dict[Solution, list[Instance]] = {}
        self._conditions: dict[Solution, Equations] = {}

    def knowns(self, values: Values) -> Numbers:
        return numbers([values.get(name, sympy.S.One) for name in self.names])

    @cached_property
    def values(self) -> list[Values]:
        """Not the given values themselves, which may be special where the formulas are generic."""
        return list(islice(filter(self.setting.admits, self._drawn()), _TRIALS))

    def _drawn(self) -> Iterator[Values]:
        setting, generator = self.setting, np.random.default_rng(0)
        powers = (power for equation in setting.system.equations for power in equation.atoms(sympy.Pow))
        exponents = {name for power in powers for name in power.exp.free_symbols}
        for k in range(_DRAWS):
            drawn = {}
            for name in setting.parameters:
                given = float(setting.values.get(name, 1)) or 0.1
                # Every other draw is around 1, where a rate that is tiny in the file can matter.
                centre = np.sign(given) if k % 4 == 3 else given
                decades = min((0.02, 0.5, 1.5, 0.7)[k % 4], 0.6 if name in exponents else 2)
                drawn[name] = precise(float(f"{centre * 10 ** generator.uniform(-decades, decades):.6g}"))
            yield setting.values | drawn

    def starts(self, states: Sequence[sympy.Symbol], sets: int) -> Array:
        setting, generator = self.setting, np.random.default_rng(1)
        given = dict(zip(setting.system.states, np.nan_to_num(setting.start), strict=True))
        shape = (sets, _STARTS, len(states))
        sizes = np.where(generator.random((sets, _STARTS, 1)) < 0.7, [abs(given[x]) or 1 for x in states], 1)
        is_flipped = (generator.random(shape) < 0.4) & np.array(
            [x not in setting.nonnegative for x in states], dtype=bool
        )
        return np.where(is_flipped, -1, 1) * sizes * 10 ** generator.uniform(-1.5, 1.5, shape)

    def everything_at(self, state: Numbers, values: Values) -> Values:
        """The values of the parameters and of every state."""
        point = {**values, **self.setting.at([precise(x) for x in state])}
        return point | {law.eliminated: value_of(law.replacement, point) for law in self.setting.laws}

    def is_feasible(self, state: Numbers, values: Values) -> bool:
        point = self.everything_at(state, values)
        amounts = (value_of(amount, point) for amount in (*self.setting.nonnegative, *self.setting.room))
        return all(amount is not None and amount >= 0 for amount in amounts)

    def searched(self, trials: Sequence[Values]) -> Iterator[tuple[Numbers, Values]]:
        """Feasible equilibria that Newton's method finds with no help from the formulas."""
        states = self.setting.reduced.states
        if trials and 0 < len(states) <= _MOST_STATES_SEARCHED and not self.setting.is_forced:
            knowns = list(map(self.knowns, trials))
            found = self.model.roots(self.starts(states, len(knowns)), knowns)
            for roots, values in zip(found, trials, strict=True):
                yield from ((root, values) for root in roots if self.is_feasible(root, values))

    def gives(self, solution: Solution, state: Numbers, values: Values) -> bool:
        """Whether a state is one of those that a solution describes."""
        point = self.everything_at(state, values)
        scale = max(map(abs, state))
        for formula, x in zip(solution.state, state, strict=True):
            value = value_of(formula, point)
            if value is None or abs(numbers([value])[0] - x) > 1e-12 * abs(x) + 1e-13 * scale + 1e-13 * (
                not x
            ):
                return False
        if solution.is_closed_form:
            return True
        left = self._left_unsolved(solution)
        return left.vanish(*(numbers([point[x] for x in names]) for names in (left.unknowns, left.knowns)))

    def _left_unsolved(self, solution: Solution) -> Equations:
        if solution not in self._conditions:
            knowns = [*self.setting.parameters, *solution.free]
            self._conditions[solution] = Equations(solution.equations, solution.unknowns, knowns)
        return self._conditions[solution]

    def instances(self, solution: Solution) -> list[Instance]:
        """The formulas evaluated at every trial, and put back into the model's equations."""
        if solution not in self._instances:
            self._instances[solution] = [self._instance(solution, v) for v in self._completed(solution)]
        return self._instances[solution]

    def _instance(self, solution: Solution, values: Values) -> Instance:
        coordinates = [value_of(formula, values) for formula in solution.state]
        if None in coordinates:
            return Instance(values, None, False, False)
        state = numbers(coordinates)
        is_equilibrium = self.model.vanish(state, self.knowns(values))
        return Instance(values, state, is_equilibrium, is_equilibrium and self.is_feasible(state, values))

    def _completed(self, solution: Solution) -> list[Values]:
        """Each trial with values for the free states, once for each root of what was left unsolved.

        A root at zero belongs to another solution, which the solver split off.
        """
        members = self.starts(solution.free, len(self.values))[:, 0]
        trials = [
            {**values, **dict(zip(solution.free, map(precise, free), strict=True))}
            for values, free in zip(self.values, members, strict=True)
        ]
        if solution.is_closed_form or not trials:
            return list(trials)
        if polynomial := solution.polynomial():
            numeric = ([value_of(c, values) for c in polynomial] for values in trials)
            roots = [[[x] for x in real_roots(c)] if None not in c and any(c) else [] for c in numeric]
        elif len(solution.equations) == len(solution.unknowns):
            left = self._left_unsolved(solution)
            knowns = [numbers([values[name] for name in left.knowns]) for values in trials]
            roots = left.roots(self.starts(solution.unknowns, len(trials)), knowns)
        else:
            return []
        return [
            values | dict(zip(solution.unknowns, map(precise, root), strict=True))
            for values, found in zip(trials, roots, strict=True)
            for root in found
            if all(root)
        ]

    def jacobian(self, state: Numbers, values: Values) -> Array | None:
        """Of the rates, by differences. None where the two sides, or two sizes of step, disagree widely."""
        knowns = self.knowns(values)
        slopes, coarse = (self.model.slopes(state, knowns, step) for step in (1e-26, 1e-14))
        left = self.model.slopes(state, knowns, -1e-26)
        is_edge = [
            x in self.setting.nonnegative and not v for x, v in zip(self.model.unknowns, state, strict=True)
        ]
        left = np.where(np.isnan(left) | is_edge, slopes, left)
        slopes, coarse = (np.where(np.isnan(one), left, one) for one in (slopes, coarse))
        noise = 1e-6 * abs(slopes).max(initial=0) + 1e-20
        is_steep = (abs(slopes) > 1.5 * abs(coarse) + noise).any()
        if not np.isfinite(slopes).all() or is_steep or (abs(left - slopes) > noise).any():
            return None
        # A slope that shrinks with the step, as that of x^1.1 does at 0, is zero.
        return np.where(abs(slopes) < 0.999 * abs(coarse), 0.0, slopes)

    def growth(self, jacobian: Array) -> int:
        """1 if some mode grows, -1 if all decay, and 0 if that is too close to tell."""
        if not jacobian.size:
            return 0
        spectrum = np.linalg.eigvals(jacobian)
        fastest = (abs(spectrum + 1) - 1 if self.setting.system.kind == "map" else spectrum.real).max()
        return int(np.sign(fastest)) if abs(fastest) > 1e-7 * abs(jacobian).max() + 1e-18 else 0
