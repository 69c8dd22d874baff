"""What the meanings of all kinds share: the claim's formulas, the state that it is about, its conditions."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

import sympy

from symbolic.claims.goals import Claim, Point
from symbolic.claims.reading.scope import Scope
from symbolic.claims.reading.written import Entry, Written
from symbolic.claims.witness.numbers import NotReal, Number, Statement, denied, every, some
from symbolic.claims.witness.places import Place
from symbolic.signs.formulas import to_sympy


@dataclass(frozen=True)
class Reading:
    """One claim at one point. Of `claim`, only the states that it offers for checking are used."""

    entry: Entry
    scope: Scope
    claim: Claim
    point: Point
    start: Place
    is_counterexample: bool

    def state(self, written: Written | None) -> dict[sympy.Symbol, sympy.Expr]:
        return {} if written is None else self.scope.names.state(written, complete=False)

    def place(self) -> Place:
        """The point, moved to the state that "at" gives."""
        return self.start.at(self.state(self.entry.keys.get("at")))

    def meets_assumptions(self, start: Place) -> bool:
        return start.holds(to_sympy(self.scope.assumptions(self.point.keys())))

    def conditioned(self, place: Place, statement: Statement, prerequisite: Statement = lambda: True) -> bool:
        """The statement under the claim's condition. A prerequisite holds wherever the condition does."""
        key = next((key for key in ("if", "only_if", "iff") if key in self.entry.keys), None)
        if key is None:
            return statement()
        condition = partial(all_hold, self.entry.keys[key], place)
        forwards = partial(some, [denied(condition), prerequisite if key == "only_if" else statement])
        return forwards() if key == "if" else every([forwards, partial(some, [condition, denied(statement)])])


Meaning = Callable[[Reading], bool]


def all_hold(written: Written, place: Place) -> bool:
    return every(partial(place.holds, item.syntax()) for item in written.items())


def all_vanish(place: Place, quantities: Iterable[Callable[[Place], Number]]) -> bool:
    return every(partial(place.is_zero, quantity) for quantity in quantities)


def entry_of(vector: Callable[[Place], list[Number]], k: int, place: Place) -> Number:
    return vector(place)[k]


def is_at_rest(place: Place) -> bool:
    return all_vanish(place, (partial(entry_of, lambda p: p.change, k) for k in range(len(place.state))))


def of_equilibrium(reading: Reading, has_property: Callable[[Place], bool]) -> bool:
    """That the claim's state is real, is at rest and has a property."""
    try:
        place = reading.start.at(reading.state(reading.entry.subject))
        _ = place.field
    except NotReal:
        return reading.conditioned(reading.start, lambda: False)
    at_rest = partial(is_at_rest, place)
    return reading.conditioned(place, lambda: at_rest() and has_property(place), at_rest)
