"""What a claim becomes once it is read, and what deciding it gives."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import sympy

from symbolic.signs.formulas import TRUE, Formula, Step

Point = Mapping[sympy.Symbol, sympy.Expr]
Words = list[str | sympy.Basic]
"""A sentence, as text with formulas between."""
Verdict = Literal["proved", "supported", "refuted", "undecided"]


@dataclass(frozen=True)
class Goal:
    """The conclusion holds wherever the assumptions and the premise do, or else the claim is false.

    `conclusion` is a formula, or else a function that gives the formula for one point. If there are `routes`,
    they alone can prove the goal: each is a reason and a formula that suffices.
    """

    label: str
    conclusion: Formula | Callable[[Point], Formula]
    premise: Formula = TRUE
    routes: Sequence[tuple[str, Formula]] | None = None
    is_comparison: bool = False
    """Whether the conclusion compares what is claimed, on its left, with what is derived."""
    is_prerequisite: bool = False
    """Whether it must hold wherever the claim's condition does, even if that is only said to be necessary."""
    variables: frozenset[sympy.Symbol] = frozenset()
    """Symbols that need values although the conclusion may not show them."""
    is_legible: bool = True
    """Whether the comparisons in the conclusion would mean anything to a reader."""

    def at(self, point: Point) -> Formula:
        return self.conclusion(point) if callable(self.conclusion) else self.conclusion


@dataclass
class Claim:
    """A statement, and the goals that `method` shows to amount to it.

    `derived` and `at_point` add to a refutation: the first what the model really gives, the second what is
    found at the counterexample.
    """

    statement: Words
    goals: list[Goal]
    method: list[Step] = field(default_factory=list)
    derived: Callable[[], list[Step]] = list
    at_point: Callable[[Point], list[Step]] = lambda _: []
    condition: Formula = TRUE
    """What some point must meet for the claim to say anything."""
    doubt: Callable[[Point], str] = lambda _: ""
    """Why a counterexample may only reflect a convention; empty if there is no such reason."""
    states: Callable[[Point], Sequence[Point] | None] = lambda _: None
    """The equilibria that the claim's method has found, for the second witness to check."""
    new_infections: Point = field(default_factory=dict)
    """For a reproduction number: the inflow that counts as new, for each infected compartment."""
    by_orbit: Callable[[Point], list[Step]] = lambda _: []
    """Evidence from a precise orbit that the claim is false at a point where the second witness says so."""
    decided_by: "Callable[[float], Outcome] | None" = None
    """For a claim that is no list of goals: its verdict, second witness included, within so many seconds."""


@dataclass(frozen=True)
class Outcome:
    """A verdict, with one sentence as its `reason` and with the argument or the evidence as its `steps`.

    A proof covers the values that meet the `provisos`; elsewhere a formula of the claim is undefined.
    """

    verdict: Verdict
    reason: str
    steps: Sequence[Step] = ()
    counterexample: Point | None = None
    provisos: Sequence[Formula] = ()
