"""Runs the checks on what has been found. A statement that fails one is withdrawn, and the gap says why."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import sympy

from symbolic.analysis.findings import Findings, Gap
from symbolic.analysis.groundwork.numbers import Values, precise
from symbolic.analysis.stability import points
from symbolic.analysis.stability.conditions import Equilibrium
from symbolic.analysis.witness import checks
from symbolic.analysis.witness.equations import numbers
from symbolic.analysis.witness.trials import Trials
from symbolic.errors import ComputationError
from symbolic.forcing import SWITCHES

_MOST_VALUES_SHOWN = 24


class Witness:
    def __init__(self, found: Findings) -> None:
        self._found, self._setting = found, found.setting

    @cached_property
    def _trials(self) -> Trials:
        return Trials(self._setting)

    def _fails(self, statement: str, values: Values | None, what: str = "it") -> bool:
        if values is not None:
            shown = [f"{name} = {float(values[name]):.6g}" for name in self._setting.parameters]
            place = f" at {', '.join(shown)}" if 0 < len(shown) <= _MOST_VALUES_SHOWN else ""
            self._found.gaps.append(Gap(statement, f"a numerical check{place} did not confirm {what}"))
        return values is not None

    def point(self, state: points.State) -> points.Point | None:
        """A root at the given values with its stability, unless it does not solve the model's equations."""
        setting, trials = self._setting, self._trials
        if not trials.model.vanish(numbers(state), trials.knowns(setting.values)):
            return None
        point = points.examined(setting, state, setting.values)
        if point.is_feasible and point.eigenvalues and not checks.confirms(trials, state, point.stability):
            return replace(point, eigenvalues=(), stability="undecided")
        return point

    def equilibria(self) -> None:
        found, trials = self._found, self._trials
        if not trials.values:
            raise ComputationError("no values were found that meet the assumptions")
        found.equilibria = [e for e in found.equilibria if not checks.solves_nothing(trials, e)]
        for k, equilibrium in enumerate(found.equilibria):
            values = checks.against_feasibility(trials, equilibrium)
            if self._fails(f"where X{k} exists and is feasible", values, "the conditions"):
                equilibrium.feasible_if = equilibrium.coefficient_signs = None
        if found.has_all_equilibria:
            values = checks.against_completeness(trials, found.equilibria)
            found.has_all_equilibria = not self._fails("a complete list of equilibria", values)

    def given_values(self) -> None:
        """A list of the equilibria there that is said to be complete must hold all that are found."""
        found, setting = self._found, self._setting
        if found.points is None or found.has_family or not found.has_all_points:
            return
        for state, values in self._trials.searched([setting.values]):
            root = points.examined(setting, tuple(map(precise, state)), values)
            size = 1e-20 * max(map(abs, root.state))
            if not any(np.allclose(root.state, point.state, rtol=1e-9, atol=size) for point in found.points):
                found.points.append(root)
                found.has_all_points = False

    def saw_negative(self, equilibrium: Equilibrium, quantity: sympy.Expr) -> bool:
        """Whether a trial shows that it is no use trying to prove a quantity positive."""
        feasible = (i for i in self._trials.instances(equilibrium.solution) if i.is_feasible)
        return any(checks.sign_of(quantity, instance.values) == -1 for instance in feasible)

    def threshold(self) -> None:
        found, generation = self._found, self._found.generation
        if generation is None or found.generation_setting is None:
            return
        trials = Trials(found.generation_setting) if generation.zeroed else self._trials
        if self._fails("R0", checks.against_R0(trials, generation), "the formula"):
            found.generation, found.threshold, found.direction, found.sensitivity = None, None, None, {}
        elif found.threshold and found.direction:
            values = checks.against_direction(trials, generation, found.threshold, found.direction)
            if self._fails("the direction at R0 = 1", values):
                found.direction = None

    def stability(self) -> None:
        found, trials = self._found, self._trials
        has_switches = sympy.Tuple(*self._setting.system.equations).has(*SWITCHES)
        corner = ", perhaps since it lies on a switch" if has_switches else ""
        for k, equilibrium in enumerate(found.equilibria):
            if equilibrium.factors is None:
                continue
            values = checks.against_stability(trials, equilibrium)
            own = [place for place in found.invasions if place[0] == k]
            feasible = [i.values for i in trials.instances(equilibrium.solution) if i.is_feasible]
            for number in (found.invasions[place] for place in own):
                places = [(equilibrium.state, values) for values in feasible]
                values = values or checks.against_invasion(trials, number.invaders, number.formula, places)
            if self._fails(f"the stability of X{k}", values, f"the linearisation{corner}"):
                equilibrium.factors = None
                found.invasions = {place: n for place, n in found.invasions.items() if place not in own}

    def hopf_points(self) -> None:
        found = self._found
        for (k, j), hopf in found.hopf.items():
            values = checks.against_criticality(self._trials, found.equilibria[k], hopf)
            if self._fails(f"the sign of l1 at X{k}", values):
                found.hopf[k, j] = replace(hopf, sign=None)

    def bounds(self) -> None:
        found = self._found
        if found.bounds and self._fails(
            "the invariant region", checks.against_bounds(self._trials, found.bounds)
        ):
            found.bounds = []
