"""Regions that solutions cannot leave.

Bounds are guessed from the form of the equations and kept only when proved: for a flow, that the bounded sum
cannot rise where it equals its bound (Nagumo's condition); for a map, that its next value is within it.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import sympy
from sympy.utilities.iterables import connected_components

from symbolic import algebra
from symbolic.algebra.calculus import derivative
from symbolic.algebra.sizes import is_long_transcendental
from symbolic.analysis.groundwork.equilibria import rates
from symbolic.analysis.groundwork.flows import is_loss, is_pool
from symbolic.analysis.groundwork.setting import Setting
from symbolic.analysis.invasion.infection import flows_by_state
from symbolic.signs import prove
from symbolic.signs.formulas import compare

_PROOF_EFFORT = 60


@dataclass(frozen=True)
class Bound:
    """`amount`, a weighted sum of states, stays at or below `limit`."""

    amount: sympy.Expr
    limit: sympy.Expr

    @property
    def room(self) -> sympy.Expr:
        return self.limit - self.amount


def pool_bounds(setting: Setting) -> list[Bound]:
    """A bound for each factor of the equations that has the form capacity minus occupancy, as 1 - x/K."""
    states, bounds = setting.system.states, []
    parts = (part for equation in setting.system.equations for part in equation.atoms(sympy.Add))
    for pool in sorted({part for part in parts if is_pool(part, states)}, key=sympy.default_sort_key):
        present = [x for x in states if pool.has(x)]
        weights = [-derivative(pool, x) for x in present]
        if not any(weight.has(*states, setting.system.time) for weight in weights):
            terms = (algebra.factor(w / weights[0]) * x for w, x in zip(weights, present, strict=True))
            capacity = pool.xreplace(dict.fromkeys(present, sympy.S.Zero))
            bounds.append(Bound(sympy.Add(*terms), algebra.factor(capacity / weights[0])))
    return [bound for bound in dict.fromkeys(bounds) if not bound.limit.has(setting.system.time)]


def enclosing_pools(setting: Setting) -> list[Bound]:
    """Pools that, with non-negativity, enclose an invariant region; empty if that cannot be proved.

    This recognises a population model whose susceptibles are written as N - E - I - R.
    """
    pools = pool_bounds(setting)
    alone = [[pool] for pool in pools]
    for bounds in [pools, *alone] if len(pools) > 1 else alone:
        sides = [*setting.system.states, *(bound.room for bound in bounds)]
        if all(holds_in(setting, side, sides) for side in sides):
            return bounds
    return []


def holds_in(setting: Setting, side: sympy.Expr, region: Sequence[sympy.Expr]) -> bool:
    """Whether a linear quantity stays non-negative while those of the region are."""
    system = setting.system
    if any(
        is_long_transcendental(f) for x, f in zip(system.states, system.equations, strict=True) if side.has(x)
    ):
        return False
    given = [*setting.assumptions, *(compare(other, ">=") for other in region if other != side)]
    if system.kind == "map":
        following = side.xreplace(dict(zip(system.states, system.equations, strict=True)))
        return bool(prove(compare(following, ">="), [*given, compare(side, ">=")], effort=_PROOF_EFFORT))
    change = _change(setting, side)
    return bool(prove(compare(change, ">="), [*given, compare(side, "==")], effort=_PROOF_EFFORT))


def _change(setting: Setting, amount: sympy.Expr) -> sympy.Expr:
    pairs = zip(setting.system.states, rates(setting.system), strict=True)
    change = sympy.Add(*(amount.diff(x) * rate for x, rate in pairs if amount.has(x)))
    return algebra.cancel(change) if change.is_rational_function(*setting.system.states) else change


def upper_bounds(setting: Setting, known: Sequence[Bound]) -> Iterator[Bound]:
    """Further bounds, each of which holds as long as the earlier ones do."""
    bounds = [
        *known,
        *(Bound(law.expression, law.total) for law in setting.laws if _is_sum(setting, law.expression)),
    ]
    is_growing = True
    while is_growing:
        is_growing = False
        for bound in _guesses(setting, bounds):
            bounded = {x for earlier in bounds for x in earlier.amount.free_symbols}
            region = [*setting.nonnegative, *(earlier.room for earlier in bounds)]
            states = bound.amount.free_symbols.intersection(setting.system.states)
            is_new = not states <= bounded and states <= set(setting.nonnegative)
            if is_new and _is_plausible(setting, bound) and holds_in(setting, bound.room, region):
                bounds.append(bound)
                is_growing = True
                yield bound


def _is_sum(setting: Setting, amount: sympy.Expr) -> bool:
    states = [x for x in setting.system.states if amount.has(x)]
    return all(x in setting.nonnegative and setting.sign(amount.diff(x)) == 1 for x in states)


def _is_plausible(setting: Setting, bound: Bound) -> bool:
    limit = bound.limit
    is_constant = not limit.has(setting.system.time, sympy.nan, sympy.zoo, *setting.system.states)
    return (
        is_constant and _is_sum(setting, bound.amount) and (limit.has(sympy.Min) or setting.sign(limit) == 1)
    )


def _guesses(setting: Setting, bounds: Sequence[Bound]) -> Iterator[Bound]:
    """Capacities; then, for each population, its inflow over its least death rate, or its size when alone."""
    yield from pool_bounds(setting)
    for group in [*_populations(setting), *([x] for x in setting.nonnegative)]:
        is_bounded = all(any(bound.amount.has(x) for bound in bounds) for x in group)
        if is_bounded or not set(group) <= set(setting.nonnegative):
            continue
        total = sympy.Add(*group)
        if is_long_transcendental(change := _change(setting, total)):
            continue
        for limits in (_by_inflow(setting, group, change, bounds), _when_alone(setting, group, change)):
            with suppress(ZeroDivisionError):
                yield from (Bound(total, limit) for limit in limits)


def _by_inflow(
    setting: Setting, group: Sequence[sympy.Symbol], change: sympy.Expr, bounds: Sequence[Bound]
) -> Iterator[sympy.Expr]:
    states = setting.system.states
    others = [x for x in states if x not in group]
    largest = {x: b.limit / b.amount.diff(x) for b in bounds for x in others if b.amount.has(x)}
    inflow = algebra.factor(_emptied(setting, change, group).xreplace(largest))
    deaths = [algebra.factor(-_emptied(setting, derivative(change, x), states)) for x in group]
    if inflow != 0 and 0 not in deaths:
        yield inflow / _least(setting, deaths)


def _when_alone(setting: Setting, group: Sequence[sympy.Symbol], change: sympy.Expr) -> Iterator[sympy.Expr]:
    for x in group:
        alone = _emptied(setting, change, [y for y in setting.system.states if y != x])
        yield from filter(None, (algebra.solve_linear(part, x) for part, _ in algebra.factors(alone)[1]))


def _emptied(setting: Setting, expression: sympy.Expr, states: Sequence[sympy.Symbol]) -> sympy.Expr:
    return setting.as_given(expression.xreplace(dict.fromkeys(states, sympy.S.Zero)))


def _least(setting: Setting, candidates: Sequence[sympy.Expr]) -> sympy.Expr:
    distinct = list(dict.fromkeys(candidates))
    kept = [rate for rate in distinct if not any(setting.sign(rate - other) == 1 for other in distinct)]
    return sympy.Min(*kept, evaluate=False) if len(kept) > 1 else kept[0]


def _populations(setting: Setting) -> list[list[sympy.Symbol]]:
    """Groups of states that exchange individuals: one gains at a rate that is among another's losses."""
    states, flows = setting.system.states, flows_by_state(setting)

    def is_transfer(gain: sympy.Expr, loss: sympy.Expr) -> bool:
        (rate, varying), (exits, source) = (
            flow.as_independent(*states, as_Add=False) for flow in (gain, -loss)
        )
        is_among = rate == exits or any(
            not (rate / part).has(part) for part in sympy.Add.make_args(exits) if part.is_Symbol
        )
        return bool(varying == source and is_among and is_loss(loss) and not is_loss(gain))

    links = [
        (i, j)
        for i, x in enumerate(states)
        for j, y in enumerate(states)
        if i != j and any(is_transfer(gain, loss) for gain in flows[x] if gain.has(y) for loss in flows[y])
    ]
    groups = connected_components((range(len(states)), links))
    return [[states[i] for i in sorted(group)] for group in groups if len(group) > 1]
