"""Which compartments are infected, and which of their inflows are new infections.

A set of states that stays empty once it is empty is a siphon. The infected compartments are the part of a
siphon that can sustain itself near an equilibrium at which the siphon is empty.
"""

from collections.abc import Iterator, Mapping, Sequence

import sympy

from symbolic import algebra
from symbolic.algebra.calculus import derivative
from symbolic.analysis.groundwork.equilibria import rates
from symbolic.analysis.groundwork.flows import flows, is_loss
from symbolic.analysis.groundwork.numbers import Values, float_of
from symbolic.analysis.groundwork.setting import Setting
from symbolic.forcing import SWITCHES

States = frozenset[sympy.Symbol]
_MOST_SETS_TRIED = 3_000


def flows_by_state(setting: Setting) -> dict[sympy.Symbol, list[sympy.Expr]]:
    states = setting.system.states
    return {x: flows(rate, set(states)) for x, rate in zip(states, rates(setting.system), strict=True)}


def minimal_siphons(setting: Setting) -> list[States]:
    """Grow a set from each state until its members shut off every flow in their own equations."""
    states = setting.system.states
    stopped_by = {
        x: [
            _stopping_sets(flow.xreplace(setting.values) if flow.has(*SWITCHES) else flow, states)
            for flow in found
        ]
        for x, found in flows_by_state(setting).items()
    }
    waiting = [frozenset([x]) for x in states]
    seen: set[States] = set()
    siphons: list[States] = []
    while waiting and len(seen) < _MOST_SETS_TRIED:
        empty = waiting.pop()
        if empty in seen or any(siphon <= empty for siphon in siphons):
            continue
        seen.add(empty)
        running = [
            ways for x in states if x in empty for ways in stopped_by[x] if not any(w <= empty for w in ways)
        ]
        if running:
            waiting += [empty | way for way in min(running, key=len)]
        else:
            siphons.append(empty)
    minimal = [siphon for siphon in siphons if not any(other < siphon for other in siphons)]
    return sorted(minimal, key=lambda siphon: (-len(siphon), min(map(states.index, siphon))))


def _stopping_sets(flow: sympy.Expr, states: Sequence[sympy.Symbol]) -> list[States]:
    """The sets of states, each of which stops the flow by being empty."""
    ways = []
    for part in sympy.Mul.make_args(flow):
        present = [x for x in states if x in part.free_symbols]
        base, power = part.as_base_exp()
        vanishing = base if part.is_Pow and not power.is_negative else part
        single = [frozenset([x]) for x in present if _vanishes(vanishing, [x])]
        ways += single
        if not single and present and _vanishes(vanishing, present):
            ways.append(_smallest_stopping_set(vanishing, present))
    return ways


def _smallest_stopping_set(part: sympy.Expr, present: list[sympy.Symbol]) -> States:
    needed = list(present)
    for x in present:
        if _vanishes(part, [y for y in needed if y != x]):
            needed.remove(x)
    return frozenset(needed)


def _vanishes(expression: sympy.Expr, states: Sequence[sympy.Symbol]) -> bool:
    return bool(expression.xreplace(dict.fromkeys(states, sympy.S.Zero)).is_zero)


class Inflows:
    """Sorts the inflows of the infected compartments into new infections and transitions.

    A flow that leaves one infected compartment for another is a transition. Of the others, a new infection is
    one that needs something besides its source, such as a susceptible, or a birth into a compartment where
    infections begin. So progression, relapse and the shedding of pathogen are transitions.
    """

    def __init__(self, setting: Setting, infected: Sequence[sympy.Symbol], point: Values) -> None:
        self._setting, self._infected, self._point = setting, infected, point
        self._flows = flows_by_state(setting)

    def new_infections(self) -> dict[sympy.Symbol, sympy.Expr]:
        gains = {x: list(self._gains(x)) for x in self._infected}
        new = {x: [flow for flow in found if self._source(flow) is None] for x, found in gains.items()}
        has_contacts = any(new.values())
        for x, found in gains.items():
            linear = [flow for flow in found if self._source(flow) is not None]
            if new[x] or not has_contacts:
                new[x] += [flow for flow in linear if self._is_birth(flow, x)]
        return {x: sympy.Add(*found) for x, found in new.items()}

    def _gains(self, state: sympy.Symbol) -> Iterator[sympy.Expr]:
        """The flows that feed a compartment to first order and are not taken from another infected one."""
        taken = {-flow for x in self._infected if x != state for flow in self._flows[x]}
        for flow in self._flows[state]:
            for term in _split_rates(flow, state) if self._source(flow) == state else [flow]:
                slopes = [
                    float_of(derivative(term, x), self._point) or 0 for x in self._infected if term.has(x)
                ]
                if term not in taken and max(slopes, default=0) > 0:
                    yield term

    def _source(self, flow: sympy.Expr) -> sympy.Symbol | None:
        """The state that a flow is proportional to, if it depends on no other."""
        varying = flow.as_independent(*self._setting.system.states, as_Add=False)[1]
        return varying if varying.is_Symbol else None

    def _is_birth(self, flow: sympy.Expr, target: sympy.Symbol) -> bool:
        source = self._source(flow)
        system = self._setting.system
        if system.kind == "map":
            # Survival within a class, or into a later one, is a transition.
            return system.states.index(source) > system.states.index(target)
        if source == target or self._is_taken_from_the_uninfected(flow):
            return True
        losses = [-term / source for loss in self._flows[source] for term in _split_rates(loss, source)]
        rate = (flow / source).free_symbols
        return not any(
            loss.free_symbols and loss.free_symbols <= rate and not is_loss(loss) for loss in losses
        )

    def _is_taken_from_the_uninfected(self, flow: sympy.Expr) -> bool:
        others = (found for x, found in self._flows.items() if x not in self._infected)
        source = self._source(flow)
        return any(
            algebra.is_zero(flow + sum(f for f in found if self._source(f) == source)) for found in others
        )


def _split_rates(flow: sympy.Expr, state: sympy.Symbol) -> list[sympy.Expr]:
    """(a - b)·x as a·x and -b·x."""
    number, rest = (flow / state).as_coeff_Mul()
    return [number * rate * state for rate in sympy.Add.make_args(rest)]


def involves_the_uninfected(new: Mapping[sympy.Symbol, sympy.Expr], setting: Setting) -> bool:
    others = set(setting.system.states) - set(new)
    return any(not others.isdisjoint(flow.free_symbols) for flow in new.values())
