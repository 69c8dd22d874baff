"""Narrowing down what a compact invariant set can be, one state at a time.

A `hint` is the equilibrium that the set is expected to be. It suggests levels and functions, and every step
is true whether or not it is right.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import sympy

from symbolic.algebra.calculus import derivatives
from symbolic.analysis.groundwork.equilibria import quick_closed_forms
from symbolic.claims.evaluation import Evaluator
from symbolic.claims.theorems.ground.flow import State, number
from symbolic.claims.theorems.ground.prose import Rate, say
from symbolic.claims.theorems.ground.sets import Known
from symbolic.claims.theorems.proofs import extremes, lyapunov, plane
from symbolic.signs.formulas import all_of, compare

Done = Callable[[Known], bool]
_MOST_ROUNDS_OF_BOUNDS = 2


def is_point(known: Known) -> bool:
    return not known.free


@dataclass
class Narrowing:
    """`sums` are totals worth watching, and `given` is the user's function or multiplier."""

    sums: Sequence[sympy.Expr] = ()
    given: sympy.Expr | None = None
    used: list[lyapunov.Function] = field(default_factory=list)

    def narrowed(
        self, known: Known, hint: State | None, done: Done = is_point, *, deep: bool = True
    ) -> Known:
        """Without `deep`, by invariance and extremes alone."""
        rounds = 0
        while not done(known := known.settled(hint)) and known.free:
            if further := self._step(known, hint, deep=deep, is_dear=False):
                known = further
                continue
            found = extremes.bounds(known, hint, self.sums) if rounds < _MOST_ROUNDS_OF_BOUNDS else []
            # One bound at a time comes first, so that the proof cites no more than it needs.
            choices = [[bound] for bound in found] + ([found] if len(found) > 1 else [])
            for tighter in (extremes.with_bounds(known, chosen) for chosen in choices):
                if (
                    further := tighter
                    if done(tighter)
                    else self._step(tighter, hint, deep=deep, is_dear=False)
                ):
                    break
            if not further and deep:
                further = self._step(known, hint, deep=True, is_dear=True)
            if not further and not found:
                break
            rounds += not further
            known = further or extremes.with_bounds(known, found)
        return known

    def _step(self, known: Known, hint: State | None, *, deep: bool, is_dear: bool) -> Known | None:
        if is_dear:
            functions = lyapunov.separable(known, hint, known.positive) if hint else iter(())
            return (
                self._by_functions(known, hint, functions)
                or plane.by_poincare_bendixson(known, hint, self.given)
                or extremes.squeezed(known, hint)
            )
        given = [lyapunov.supplied(self.given)] if deep and self.given is not None else []
        return (
            self._by_functions(known, hint, iter(given))
            or extremes.pinned(known, hint, self.sums)
            or (self._by_functions(known, hint, lyapunov.linear(known, hint)) if deep and hint else None)
        )

    def _by_functions(
        self, known: Known, hint: State | None, functions: Iterator[lyapunov.Function]
    ) -> Known | None:
        for function in functions:
            if (descent := lyapunov.descent(known, function, hint)) and (
                further := self.by_lasalle(known.told(*descent.steps), descent, hint)
            ):
                return further
        return None

    def by_lasalle(self, known: Known, descent: lyapunov.Descent, hint: State | None) -> Known | None:
        """Each orbit of Ω comes from and goes to the largest invariant set M on which the function rests.

        If the function is constant on M it is constant along the orbit, and so Ω is M.
        """
        V, value = known.flow.name("V"), descent.function.value
        words = (
            "By LaSalle's principle each orbit of Ω tends, forwards and backwards in time, to an invariant "
            "set on which {}. Suppose first that Ω is such a set."
        )
        resting = known.given(*(compare(zero, "==") for zero in descent.zeros))
        resting = resting.told(say(words, compare(Rate(V), "==")))
        resting = self.narrowed(resting, hint, lambda k: k.is_constant(value), deep=False)
        if not resting.is_constant(value):
            return None
        self.used.append(descent.function)
        words = (
            "Thus {} has one value on all such sets. On any Ω it then has that value at both ends of each "
            "orbit, and so all along it. Hence {} on every Ω, and what was just found holds there."
        )
        return resting.told(say(words, V, compare(Rate(V), "==")))


def likely_limits(known: Known) -> list[State]:
    """The equilibria in closed form that Ω may hold and that do not repel at some sample, the likeliest
    first."""
    flow = known.flow
    if not known.free:
        return [dict(known.values)]
    reduced = replace(flow.system, states=known.free, equations=tuple(known.field.values()))
    matrix, counted = derivatives(reduced.equations, known.free), []
    for form in quick_closed_forms(reduced):
        state = dict(zip(known.free, form, strict=True))
        facts, count = all_of(*known.facts), 0
        for sample in flow.samples:
            values = Evaluator({**sample, **{x: v.xreplace(sample) for x, v in state.items()}})
            if all(np.isfinite(number(x, values)) for x in state) and values.truth(facts):
                numbers = np.array([[number(entry, values) for entry in row] for row in matrix.tolist()])
                if np.isfinite(numbers).all():
                    roots = np.linalg.eigvals(numbers)
                    count += bool(roots.real.max() <= 1e-9 * np.abs(roots).max())
        if count:
            counted.append((count, {x: known.at(x).xreplace(state) for x in flow.states}))
    return [state for _, state in sorted(counted, key=lambda pair: -pair[0])]


def hints(known: Known) -> Sequence[State | None]:
    likely: Sequence[State | None] = likely_limits(known)[:2]
    return likely or [None]
