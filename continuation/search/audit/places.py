"""Simulating at many values of the parameters, for as long as it takes each orbit to show what it is."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from continuation.problems.equilibria import with_observables
from continuation.problems.problem import Solution
from continuation.search.audit.fates import APERIODIC, REGULAR, Ensemble, Fate
from continuation.search.audit.starts import Starts
from continuation.space.family import Family
from symbolic.system import Array

_BRIEF, _LONGER, _LONGEST = 2**9, 2**12, 2**15
"""Budgets of steps. An orbit that has not settled by then gets up to four times as many."""
_SAME, _ALIKE = 5e-3, 0.35
_MOST_LANDINGS = 100


@dataclass(eq=False)
class Place:
    q: Array
    known: list[Fate] = field(default_factory=list)
    """The solutions that have been computed here, unless they are clearly unstable."""
    seen: dict[Fate, int] = field(default_factory=dict)
    """The distinct ends of the orbits, each with their number."""
    landings: dict[Fate, Solution] = field(default_factory=dict)
    """The solutions that Newton's method has made of orbits that did not settle."""

    is_probe: bool = False
    """Whether it only serves to narrow down where something ends, and so lies close to a bifurcation."""

    @property
    def is_on_edge(self) -> bool:
        """Equations often degenerate at the end of a range, as where a rate is zero."""
        return bool(np.any((self.q == 0) | (self.q == 1)))

    def of_kind(self, *kinds: str) -> list[Fate]:
        return [fate for fate in self.seen if fate.kind in kinds]


_Orbit = tuple[Place, Fate]


class Observer:
    """`land` tries Newton's method on an orbit that has not settled."""

    def __init__(
        self,
        family: Family,
        ensemble: Ensemble,
        initial: Array,
        land: Callable[[Place, Fate], Solution | None],
    ) -> None:
        self.family, self.starts, self._ensemble, self._land = family, Starts(family, initial), ensemble, land
        self._scales, self._field = family.scales.states, family.field(ensemble.log)
        self.count, self._landings_left = 0, _MOST_LANDINGS

    def working(self, place: Place, states: Iterable[Array]) -> list[tuple[Place, Array]]:
        """Starts in the user's variables, as `observe` takes them."""
        return [
            (place, y)
            for y in self._field.to_working(self.starts.admissible(np.array(list(states)), place.q))
        ]

    def carried(self, place: Place, fate: Fate) -> tuple[Place, Array]:
        """A start where an orbit ended at another place. Species that died out there get another chance."""
        if np.array_equal(fate.log, self._ensemble.log) and not fate.faded.any():
            return place, fate.state
        user = self.family.field(fate.log).to_user(fate.state)
        return self.working(place, [np.where(fate.faded, 0.0, user)])[0]

    def observe(self, starts: Sequence[tuple[Place, Array]]) -> None:
        """Add the end of each start to what its place has seen. Each pass takes what is still unclear."""
        self.count += len(starts)
        earlier = [orbit for orbit in self._settle(starts, _BRIEF) if not self._is_closed(*orbit)]
        for steps in (_LONGER, _LONGEST):
            later = self._settle([(place, fate.state) for place, fate in earlier], steps)
            pairs = [(p, now, before) for (p, now), (_, before) in zip(later, earlier, strict=True)]
            pairs = [pair for pair in pairs if not self._is_closed(*pair[:2])]
            tried: set[Place] = set()
            earlier = []
            for place, now, before in pairs:
                if now.kind == "undecided" and place not in tried:
                    tried.add(place)
                    if self._lands(place, now, before):
                        continue
                if not self._is_on_its_way(place, now, before):
                    earlier.append((place, now))
            if steps == _LONGER:
                earlier = self._without_aperiodic(earlier)
        # Those that are decided come first, since an undecided orbit may be wandering on one of them.
        for place, fate in sorted(earlier, key=lambda orbit: orbit[1].kind == "undecided"):
            self._add(place, fate)

    def _settle(self, starts: Sequence[tuple[Place, Array]], steps: int) -> list[_Orbit]:
        if self.family.effort.is_cancelled:
            raise KeyboardInterrupt
        if not starts:
            return []
        places, states = zip(*starts, strict=True)
        values = {place: list(self.family.values(place.q).values()) for place in set(places)}
        fates = self._ensemble.settle(np.array([values[p] for p in places]), np.array(states), steps)
        return [(place, self._doubted(place, fate)) for place, fate in zip(places, fates, strict=True)]

    def _doubted(self, place: Place, fate: Fate) -> Fate:
        """An orbit that has not grown large is not unbounded, though a species may be invading it slowly, or
        the logarithm of one that dies out may have run away."""
        if fate.kind != "unbounded":
            return fate
        state = self.family.field(fate.log).to_user(fate.state)
        if np.isnan(fate.levels).all() and (fate.log & (fate.state < -1e6)).any():
            values = with_observables(self.family, 0.0, state, self.family.parameters(place.q))
            fate = replace(fate, levels=np.array([values] * 3))
        return (
            replace(fate, kind="undecided") if np.all(np.abs(fate.own_levels) < 1e3 * self._scales) else fate
        )

    def _is_closed(self, place: Place, fate: Fate) -> bool:
        """Whether no further run would tell more of an orbit, which is then added."""
        if fate.kind in (*REGULAR, "failed") or (fate.kind == "unbounded" and np.isnan(fate.levels).all()):
            self._add(place, fate)
            return True
        return False

    def _without_aperiodic(self, orbits: list[_Orbit]) -> list[_Orbit]:
        """Chaos may be a transient, so one orbit of each sort runs for longer, and answers for its like."""
        sorts: dict[_Orbit, list[_Orbit]] = {}
        rest, leaders = [], dict[Place, list[Fate]]()
        for place, fate in orbits:
            if fate.kind not in APERIODIC:
                rest.append((place, fate))
                continue
            leader = next((f for f in leaders.get(place, ()) if fate.is_like(f, self._scales, _ALIKE)), None)
            if leader is None:
                leaders.setdefault(place, []).append(leader := fate)
            sorts.setdefault((place, leader), []).append((place, fate))
        longer = self._settle([(place, fate.state) for place, fate in sorts], _LONGEST // 2)
        for (place, fate), (_, *others) in zip(longer, sorts.values(), strict=True):
            if fate.kind in APERIODIC:
                self._add(place, fate, 1 + len(others))
            else:
                rest += others if self._is_closed(place, fate) else [(place, fate), *others]
        return rest

    def _lands(self, place: Place, now: Fate, before: Fate) -> bool:
        """A slow variable can keep an orbit from closing for ages, but Newton's method ignores time."""
        if self._landings_left <= 0 or any(self._is_nearly(now, target) for target in self._targets(place)):
            return False
        self._landings_left -= 1
        fading = self.family.nonnegative & (
            (now.drift(before) < 0) | (now.own_levels[2] < 1e-6 * self._scales)
        )
        if (solution := self._land(place, replace(now, faded=fading))) is None:
            return False
        found = Fate.of(solution)
        place.landings[found] = solution
        self._add(place, found, 0)
        return self._is_on_its_way(place, now, before)

    def _is_nearly(self, fate: Fate, target: Fate) -> bool:
        return replace(fate, period=np.nan).is_like(target, self._scales, 0.05)

    def _targets(self, place: Place) -> list[Fate]:
        return [*place.of_kind(*REGULAR), *place.known]

    def _is_on_its_way(self, place: Place, now: Fate, before: Fate) -> bool:
        if now.kind == "chaotic":
            return False
        target = next((t for t in self._targets(place) if now.approaches(t, before, self._scales)), None)
        if target is not None:
            self._add(place, target)
        return target is not None

    def _add(self, place: Place, fate: Fate, count: int = 1) -> None:
        if fate.kind in REGULAR:
            alike = (f for f in place.of_kind(*REGULAR) if fate.is_like(f, self._scales, _SAME))
        elif fate.kind in (*APERIODIC, "undecided"):
            kinds = (fate.kind,) if fate.kind in APERIODIC else (*APERIODIC, "undecided")
            alike = (f for f in place.of_kind(*kinds) if fate.is_like(f, self._scales, _ALIKE))
        else:
            alike = (f for f in place.of_kind(fate.kind))
        known = next(alike, fate)
        place.seen[known] = place.seen.get(known, 0) + count
