"""Each check looks for values at which one statement of an analysis is false, and returns the first."""

from collections.abc import Iterable, Sequence

import mpmath
import numpy as np
import sympy

from symbolic.algebra.sizes import size
from symbolic.analysis.groundwork.equilibria import rates
from symbolic.analysis.groundwork.numbers import DIGITS, Values, float_of, precise, value_of
from symbolic.analysis.invasion.reproduction import NextGeneration
from symbolic.analysis.invasion.threshold import Direction, Threshold
from symbolic.analysis.regions import Bound
from symbolic.analysis.stability.conditions import Equilibrium
from symbolic.analysis.stability.hopf import ExactHopf
from symbolic.analysis.stability.points import State
from symbolic.analysis.witness.equations import Equations, numbers
from symbolic.analysis.witness.trials import Trials

_LONGEST_EVALUATED = 20_000
_DIRECTIONS_TRIED = 4


def sign_of(quantity: sympy.Expr, values: Values) -> int | None:
    if quantity.has(sympy.Determinant) or size(quantity) > _LONGEST_EVALUATED:
        return None
    value = value_of(quantity, values)
    return None if value is None else int(sympy.sign(value))


def _state_at(trials: Trials, state: Sequence[sympy.Expr], values: Values) -> Values | None:
    """Every state as a number, if all are real and no population is negative."""
    setting = trials.setting
    point = {x: value_of(value, values) for x, value in zip(setting.system.states, state, strict=True)}
    real = {x: value for x, value in point.items() if value is not None}
    return real if real == point and all(real[x] >= 0 for x in setting.nonnegative) else None


def _all_positive(quantities: Iterable[sympy.Expr], values: Values) -> bool | None:
    signs = {sign_of(quantity, values) for quantity in quantities}
    return False if signs & {-1, 0} else None if None in signs else True


def solves_nothing(trials: Trials, equilibrium: Equilibrium) -> bool:
    """Whether the model's equations are undefined at the formulas whatever the values, as x ln x is at 0."""
    setting = trials.setting
    at = setting.at(equilibrium.solution.state)
    if any(instance.is_equilibrium for instance in trials.instances(equilibrium.solution)):
        return False
    return any(
        setting.as_given(rate.xreplace(at)).has(sympy.nan, sympy.zoo) for rate in rates(setting.reduced)
    )


def against_feasibility(trials: Trials, equilibrium: Equilibrium) -> Values | None:
    """The conditions must hold just where the formulas give a feasible solution of the model's equations."""
    for instance in trials.instances(equilibrium.solution):
        if equilibrium.feasible_if is not None:
            signs = {sign_of(condition, instance.values) for condition in equilibrium.feasible_if}
            if 0 not in signs and (signs <= {1}) != instance.is_feasible:
                return instance.values
    return None


def against_completeness(trials: Trials, equilibria: Sequence[Equilibrium]) -> Values | None:
    for state, values in trials.searched(trials.values):
        if not any(trials.gives(equilibrium.solution, state, values) for equilibrium in equilibria):
            return values
    return None


def against_stability(trials: Trials, equilibrium: Equilibrium) -> Values | None:
    """Each proved sign must be seen, and the conditions must hold just where every mode decays."""
    for instance in trials.instances(equilibrium.solution):
        values = instance.values
        if (
            instance.state is None
            or not instance.is_feasible
            or not _all_positive(equilibrium.smooth_if, values)
        ):
            continue
        if any(sign_of(c.best, values) == -c.sign for c in equilibrium.conditions if c.sign):
            return values
        jacobian = trials.jacobian(instance.state, values)
        if jacobian is None:
            return values
        growth, is_stable = trials.growth(jacobian), _all_positive(equilibrium.stable_if, values)
        if growth and is_stable is not None and is_stable != (growth < 0):
            return values
    return None


def confirms(trials: Trials, state: State, stability: str) -> bool:
    """Whether differences bear out the stability of an equilibrium at the given values."""
    jacobian = trials.jacobian(numbers(state), trials.setting.values)
    return jacobian is not None and trials.growth(jacobian) != {"stable": 1, "unstable": -1}.get(stability)


def against_invasion(
    trials: Trials,
    invaders: Sequence[sympy.Symbol],
    number: sympy.Expr,
    places: Iterable[tuple[Sequence[sympy.Expr], Values]],
) -> Values | None:
    """A few invaders must multiply just where the number exceeds 1. A place is every state, and values."""
    setting = trials.setting
    rate_of = dict(zip(setting.system.states, rates(setting.system), strict=True))
    others = [x for x in setting.system.states if x not in invaders]
    block = Equations([rate_of[x] for x in invaders], invaders, [*others, *trials.names])
    for state, values in places:
        point, excess = _state_at(trials, state, values), sign_of(number - 1, values)
        if point is None or not excess:
            continue
        knowns = [*numbers([point[x] for x in others]), *trials.knowns(values)]
        slopes, coarse = (block.slopes(numbers([0] * len(invaders)), knowns, h) for h in (1e-26, 1e-14))
        if np.allclose(slopes, coarse, rtol=1e-9, atol=1e-15) and trials.growth(slopes) == -excess:
            return values
    return None


def against_R0(trials: Trials, generation: NextGeneration) -> Values | None:
    """Only where F ≥ 0 and V is an M-matrix is R0 said to be a threshold."""

    def applies(values: Values) -> bool:
        F, V = (
            np.array([float_of(entry, values) for entry in matrix], dtype=float).reshape(matrix.shape)
            for matrix in (generation.F, generation.V)
        )
        is_signed = (F >= 0).all() and (V - np.diag(V.diagonal()) <= 0).all()
        is_possible = trials.setting.system.kind != "map" or (V.diagonal() <= 1).all()
        return bool(is_signed and is_possible and np.linalg.eigvals(V).real.min() > 0)

    if generation.R0 is None:
        return None
    places = ((generation.state, values) for values in trials.values if applies(values))
    return against_invasion(trials, generation.infected, generation.R0, places)


@mpmath.workdps(DIGITS)
def against_direction(
    trials: Trials, generation: NextGeneration, threshold: Threshold, direction: Direction
) -> Values | None:
    """Follow the endemic branch a little way from R0 = 1, and see on which side it lies."""
    setting, states = trials.setting, trials.setting.reduced.states
    name, *others = threshold
    infected = [x for x in generation.infected if x in states]
    if generation.R0 is None or not infected:
        return None
    # The amount of one infected compartment is given, and the parameter is sought in its place.
    rest = [x for x in states if x != infected[0]]
    knowns = [p for p in trials.names if p != name]
    branch = Equations(rates(setting.reduced), [*rest, name], [infected[0], *knowns])
    for values in [setting.values, *trials.values[1:_DIRECTIONS_TRIED]]:
        named = generation.with_held(values)
        if not _all_positive([lead.lhs - lead.rhs for lead in direction.provided], named):
            continue
        critical = {**values, **{p: value_of(threshold[p], named) for p in (name, *others)}}
        if None in critical.values() or not critical.keys() >= set(knowns) or not setting.admits(critical):
            continue
        free = _state_at(trials, generation.state, critical)
        if free is None or abs((float_of(generation.R0, critical) or 0) - 1) > 1e-9:
            continue
        amount = mpmath.mpf(float(max(free.values()) or 1) * 1e-12)
        start = [x or amount for x in numbers([*(free[x] for x in rest), critical[name]])]
        root = branch.refined(start, [amount, *numbers([critical[p] for p in knowns])])
        if root is None or abs(root[-1] - start[-1]) > 1e-4 * abs(start[-1]):
            continue
        excess = value_of(generation.R0 - 1, {**critical, name: precise(root[-1])})
        stated = sign_of(direction.backward_if, named) if direction.backward_if is not None else None
        stated = stated or {"backward": 1, "forward": -1}.get(direction.verdict, 0)
        if excess is not None and abs(excess) > 1e-20 and excess * stated > 0:
            return values
    return None


def against_criticality(trials: Trials, equilibrium: Equilibrium, hopf: ExactHopf) -> Values | None:
    """The formula for l1 must have its proved sign at every Hopf point among the trials."""
    for values in trials.values if hopf.sign and hopf.l1 is not None else ():
        critical = {**values, hopf.parameter: value_of(hopf.critical, values)}
        if critical[hopf.parameter] is not None and trials.setting.admits(critical):
            is_hopf = _all_positive([hopf.frequency_squared, *(equilibrium.feasible_if or ())], critical)
            if is_hopf and sign_of(hopf.l1, critical) not in (None, hopf.sign):
                return critical
    return None


def against_bounds(trials: Trials, bounds: Sequence[Bound]) -> Values | None:
    """No orbit may leave from a point on the boundary of the region."""
    setting, generator = trials.setting, np.random.default_rng(2)
    states = setting.system.states
    totals = [Bound(law.expression, law.total) for law in setting.laws]
    names = [*setting.system.parameter_symbols, setting.system.time]
    model = Equations(rates(setting.system), states, names)
    for values in trials.values:
        limits = np.array([float_of(bound.limit, values) for bound in bounds], dtype=float)
        weights = np.array(
            [[float_of(b.amount.diff(x), values) for x in states] for b in bounds], dtype=float
        )
        if not (np.isfinite(weights).all() and (limits > 0).all()):
            continue
        with np.errstate(divide="ignore"):
            largest = np.where(weights > 0, limits[:, None] / weights, np.inf).min(axis=0)
        knowns = numbers([values.get(name, precise(generator.random())) for name in names])
        for row, limit in zip(weights, limits, strict=True):
            point = np.where(np.isinf(largest), 1, largest) * generator.random(len(states)) ** 3
            point = np.where(row != 0, point * limit / (row @ point), point / len(states))
            at = {**values, **dict(zip(states, map(precise, point), strict=True))}
            is_inside = (weights @ point <= limits * (1 + 1e-12)).all() and (point >= 0).all()
            if is_inside and _all_positive((total.room for total in totals), at):
                sides = (
                    model.values(list(map(mpmath.mpf, point * (1 + e))), knowns) for e in (-1e-12, 1e-12)
                )
                changes = (row * np.array(side or 0, dtype=float) for side in sides)
                if all(change.sum() > 1e-9 * abs(change).sum() + 1e-12 * limit for change in changes):
                    return values
    return None
