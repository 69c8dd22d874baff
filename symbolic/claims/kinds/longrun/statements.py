"""Claims about every orbit from a region: where it tends, what it keeps above, and whether it is a cycle."""

from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import sympy

from symbolic import algebra
from symbolic.budget import OutOfBudget, Stopwatch, within
from symbolic.claims.decision import decide
from symbolic.claims.goals import Claim, Outcome, Words
from symbolic.claims.kinds import equilibria as exact
from symbolic.claims.kinds.common import listed, named
from symbolic.claims.kinds.longrun import implicit
from symbolic.claims.reading.names import State
from symbolic.claims.reading.scope import Scope
from symbolic.claims.reading.written import Entry, Written
from symbolic.claims.theorems.evidence.meanings import Attraction, Limit, Meaning, Persistence, SomeCycle
from symbolic.claims.theorems.ground.flow import Flow, Unproved, rough_part
from symbolic.claims.theorems.proofs import statements
from symbolic.claims.theorems.proofs.statements import Proof
from symbolic.claims.theorems.verdicts import Inquiry, existence
from symbolic.signs.formulas import (
    NONZERO,
    TRUE,
    AnyOf,
    Comparison,
    Formula,
    all_of,
    compare,
    comparisons,
    conjuncts,
    mapped,
    symbols_of,
    to_sympy,
)
from symbolic.system import System
from symbolic.transformations.conservation import conservation_laws


class _Reading:
    """What the kinds share: a flow, a region of starts, and conditions on the parameters."""

    def __init__(self, entry: Entry, scope: Scope, key: str = "region") -> None:
        """`key` is where a condition on the states belongs."""
        self._entry, self._scope, self._key = entry, scope, key
        if scope.model.kind == "map":
            raise entry.subject.error(
                'this kind of claim is for differential equations. For a map, use "stable".'
            )
        scope.autonomous(entry.subject)
        scope.free_the_states(entry.subject, f'Put it in "{key}".')
        self.states = scope.model.states
        self.orthant = all_of(*(compare(x, ">=") for x in self.states if scope.is_nonnegative))

    def comparisons(self, written: Written) -> Formula:
        """Comparisons that all hold, between smooth functions of the states."""
        formula = self._scope.condition(written)
        if not all(isinstance(part, Comparison) and part.signs != NONZERO for part in conjuncts(formula)):
            raise written.error(
                'give comparisons that all hold, with no "or" and no "!=". Make a claim for each case.'
            )
        for comparison in comparisons(formula):
            self._smooth(comparison.difference, written)
        return formula

    def function(self, written: Written) -> sympy.Expr:
        return self._smooth(self._scope.expression(written), written)

    def _smooth(self, expression: sympy.Expr, written: Written) -> sympy.Expr:
        if expression.has(self._scope.model.time):
            raise written.error("this depends on time. Give it in the states and the parameters alone.")
        if rough_part(expression, self.states) is not None:
            raise written.error("this may have a jump or a corner as the states vary. Give a smooth formula.")
        return expression

    def using(self) -> sympy.Expr | None:
        return self.function(self._entry.keys["using"]) if "using" in self._entry.keys else None

    def region(self, default: Formula = TRUE, word: str = "") -> tuple[Formula, Words]:
        """The region, and what to call a state in it."""
        domain = "nonnegative " if self.orthant != TRUE else ""
        if "region" not in self._entry.keys:
            return all_of(self.orthant, default), [f"{word or domain}state"]
        written = self._entry.keys["region"]
        region = self.comparisons(written)
        if not all(symbols_of(part) & set(self.states) for part in conjuncts(region)):
            raise written.error('one of these conditions holds no state. Put it in "if".')
        return all_of(self.orthant, region), [f"{domain}state with ", *listed(written, self._scope, " and ")]

    def given(self, about: Collection[sympy.Symbol], at: State | None = None) -> Formula:
        scope = self._scope
        condition: Formula = TRUE
        if "if" in self._entry.keys:
            condition = mapped(scope.condition(self._entry.keys["if"]), lambda side: side.xreplace(at or {}))
            if symbols_of(condition) & {*self.states, scope.model.time}:
                raise self._entry.keys["if"].error(
                    f'this condition is about the parameters. Put one about the states in "{self._key}".'
                )
        symbols = {*about, *scope.symbols_read, *symbols_of(condition)} - set(self.states)
        return all_of(scope.assumptions(symbols, everything=True), condition)

    def claim(
        self, words: Words, meaning: Meaning, prove: Callable[[Flow], Proof], at: State | None = None
    ) -> Claim:
        # The conditions are read last. Where one of them is undefined it is not met, which needs no proof.
        needs = [
            need
            for need in (*self._scope.poles, *self._scope.reality, *self._scope.limits)
            if symbols_of(need).isdisjoint(self.states)
        ]

        def prove_where_defined(flow: Flow) -> Proof:
            for need in (need for need in needs if not flow.shows(need)):
                raise Unproved(
                    f'a formula of the claim is defined only where {to_sympy(need)}. Add that to "if"'
                )
            return prove(flow)

        given = self.given(symbols_of(AnyOf((meaning.region, meaning.at_rest))), at)
        if "if" in self._entry.keys:
            words = [*words, ", if ", *listed(self._entry.keys["if"], self._scope, " and ")]
        return Claim(
            words,
            [],
            decided_by=Inquiry(meaning, given, prove_where_defined, list(self._scope.names)).outcome,
        )


def _without_counters(
    system: System, region: Formula, watched: Iterable[sympy.Expr]
) -> tuple[System, Formula]:
    """Without the states that only add something up, such as cases so far. They grow, and move nothing."""
    field = dict(zip(system.states, system.equations, strict=True))
    needed = sympy.Tuple(
        *system.equations,
        *watched,
        *(law.expression for law in conservation_laws(system, [1.0] * len(field))),
    )
    signs = [
        part
        for part in conjuncts(region)
        if isinstance(part, Comparison) and part.left in field and part.right == 0
    ]
    others = symbols_of(all_of(*(part for part in conjuncts(region) if part not in signs)))
    counters = {
        x
        for x, f in field.items()
        if not needed.has(x) and x not in others and f.is_rational_function(*field)
    }
    kept = {x: f for x, f in field.items() if x not in counters}
    if not set(algebra.divisors(system.equations)) <= set(algebra.divisors(kept.values())):
        return system, region
    smaller = all_of(*(part for part in conjuncts(region) if symbols_of(part).isdisjoint(counters)))
    return replace(system, states=tuple(kept), equations=tuple(kept.values())), smaller


def globally_stable(entry: Entry, scope: Scope) -> Claim:
    reading = _Reading(entry, scope)
    if scope.names.where(entry.subject) is not None:
        return _implicit_globally_stable(reading, entry, scope)
    return _attracts(reading, entry, scope)


def _attracts(reading: _Reading, entry: Entry, scope: Scope) -> Claim:
    state = scope.state(entry.subject)
    if any(value.has(*state, scope.model.time) for value in state.values()):
        raise entry.subject.error('a coordinate is left free. For a set of equilibria, use "eventually".')
    region, start = reading.region()
    prove = partial(statements.globally_stable, region=region, state=state, using=reading.using())
    words = [*named(entry.subject, scope), " is stable and attracts the orbit of every ", *start]
    return reading.claim(words, Attraction.of(scope.system, region, state), prove, state)


def _implicit_globally_stable(reading: _Reading, entry: Entry, scope: Scope) -> Claim:
    """There is such an equilibrium, and any such is globally stable."""
    system, given = scope.system, reading.given(())
    found = implicit.resolved(entry, scope, entry.kind)
    assert found is not None
    claim = _attracts(reading, found.entry, scope)

    def decided(seconds: float) -> Outcome:
        clock = Stopwatch()
        exists = existence(system, given, reading.orthant, found.condition, list(scope.names), seconds / 2)
        if exists.verdict == "refuted" or claim.decided_by is None:
            return exists
        attracts = claim.decided_by(max(seconds - clock.seconds(), seconds / 2))
        if attracts.verdict == "refuted":
            return attracts
        if exists.verdict != "proved":
            return Outcome(
                "undecided",
                f"It was not shown that such an equilibrium exists. {exists.reason}",
                attracts.steps,
            )
        return replace(attracts, steps=[*exists.steps, *attracts.steps])

    return Claim(
        ["There is an equilibrium ", *found.words, ", and ", *claim.statement], [], decided_by=decided
    )


def eventually(entry: Entry, scope: Scope) -> Claim:
    reading = _Reading(entry, scope)
    claimed, (region, start) = reading.comparisons(entry.subject), reading.region()
    if not all(symbols_of(part) & set(reading.states) for part in conjuncts(claimed)) or claimed == TRUE:
        raise entry.subject.error('a comparison here holds no state. State it with "inequality".')
    system, region = _without_counters(scope.system, region, symbols_of(claimed))
    prove = partial(statements.eventually, region=region, claimed=claimed, using=reading.using())
    words = ["In the limit ", *listed(entry.subject, scope, " and "), " along the orbit of every ", *start]
    return reading.claim(words, Limit(system, region, claimed), prove)


def persistent(entry: Entry, scope: Scope) -> Claim:
    reading = _Reading(entry, scope)
    quantities = [reading.function(item) for item in entry.subject.some_items()]
    if not all(quantity.has(*reading.states) for quantity in quantities):
        raise entry.subject.error('list states or sums of them, as in persistent = ["I"].')
    region, start = reading.region(all_of(*(compare(x, ">") for x in reading.states)), "positive ")
    words: Words = [
        "One positive number is below the lower limit of ",
        *listed(entry.subject, scope, " and of "),
    ]
    system, region = _without_counters(scope.system, region, quantities)
    prove = partial(statements.persistent, region=region, quantities=quantities)
    return reading.claim(
        [*words, " along the orbit of every ", *start], Persistence(system, region, quantities), prove
    )


def cycles(entry: Entry, scope: Scope) -> Claim:
    reading, word = _Reading(entry, scope), entry.subject.choice(("none", "some"))
    region, (noun, *conditions) = reading.region()
    among = [" among the ", str(noun).replace("state", "states"), *conditions]
    if word == "none":
        prove = partial(statements.no_cycle, region=region, using=reading.using())
        return reading.claim(["There is no periodic orbit", *among], Meaning(scope.system, region), prove)
    if "using" in entry.keys:
        raise entry.keys["using"].error("a function helps only to show that there is no cycle. Remove it.")
    prove = partial(statements.some_cycle, region=region)
    return reading.claim(["There is a periodic orbit", *among], SomeCycle(scope.system, region), prove)


def equilibria(entry: Entry, scope: Scope) -> Claim:
    """Counting, except that "at least one" may also follow from a closed form or from persistence."""
    is_some = isinstance(entry.subject.value, str) and entry.subject.text().replace(" ", "") in (">=1", ">0")
    if not is_some or scope.model.kind == "map" or {"iff", "only_if"} & entry.keys.keys():
        return exact.equilibria(entry, scope)
    reading = _Reading(entry, scope, "among")
    among, words = exact.region_of(entry, scope)
    given = reading.given(symbols_of(among))
    if "if" in entry.keys:
        words += [" if ", *listed(entry.keys["if"], scope, " and ")]

    def decided(seconds: float) -> Outcome:
        clock = Stopwatch()
        outcome = existence(scope.system, given, reading.orthant, among, list(scope.names), 0.8 * seconds)
        if outcome.verdict == "undecided" and outcome.reason.startswith("No proof"):
            with suppress(OutOfBudget):
                left = max(seconds - clock.seconds(), seconds / 4)
                return decide(within(left / 2, lambda: exact.equilibria(entry, scope)), scope, left)
        return outcome

    return Claim(["There is at least 1 equilibrium", *words], [], decided_by=decided)
