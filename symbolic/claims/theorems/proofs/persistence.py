"""Keeping orbits away from a face of the boundary, by the acyclicity theorem of persistence.

If orbits have a compact attractor, those in an invariant face tend to equilibria that form no cycle, and the
missing states can invade at each of them, then the face repels uniformly. The equilibria of a face come from
the same argument within it: each attracts one stratum and is stable there, so orbits that join them lead from
a smaller face to a larger one, and never back.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import sympy
from sympy.utilities.iterables import strongly_connected_components

from symbolic import algebra
from symbolic.claims.theorems.ground.flow import Flow, State
from symbolic.claims.theorems.ground.prose import Part, phrase, point, say, series
from symbolic.claims.theorems.ground.sets import Known
from symbolic.claims.theorems.proofs.narrowing import Narrowing, hints, is_point, likely_limits
from symbolic.signs.formulas import any_of, compare

Siphon = tuple[sympy.Symbol, ...]
_MOST_SIPHONS = 12


def siphons(known: Known) -> list[Siphon]:
    """Small sets of states, none known to be positive, that stay zero once they all are."""
    flow = known.flow
    allowed = [x for x in flow.states if x in known.signed - known.positive]
    needs = {
        x: [{y for y in allowed if _is_factor(y, part)} for part in flow.terms(flow.field[x])]
        for x in allowed
    }
    found: list[Siphon] = []
    waiting = [frozenset([x]) for x in allowed if known.at(x) != 0]
    for group in waiting:
        feeding = [need for x in allowed if x in group for need in needs[x] if need.isdisjoint(group)]
        if feeding:
            larger = (group | {y} for y in allowed if y in min(feeding, key=len))
            waiting += [other for other in larger if other not in waiting]
        elif not any(set(smaller) <= group and any(known.at(x) != 0 for x in smaller) for smaller in found):
            found.append(tuple(x for x in flow.states if x in group))
    return [siphon for siphon in found if not known.shows(compare(sympy.Add(*siphon), ">"))][:_MOST_SIPHONS]


def _is_factor(x: sympy.Symbol, part: sympy.Expr) -> bool:
    power = sympy.S(part.as_powers_dict().get(x, 0))
    return bool(power.is_Integer and power > 0)


def off_the_face(known: Known, siphon: Siphon) -> Known:
    """Ω where the sum of the states is positive. Whatever each of them feeds is positive too."""
    fed = frozenset.intersection(*(known.fed([x]) for x in siphon if known.at(x) != 0))
    further = known.with_positive(fed)
    return further.given(compare(sympy.Add(*siphon), ">")) if fed.isdisjoint(siphon) else further


def repelled(known: Known, siphon: Siphon, narrowing: Narrowing) -> tuple[Known, list[State]] | None:
    """Ω off the face, to which every orbit that starts off it is drawn, and the equilibria in the face."""
    total = sympy.Add(*siphon)
    face = replace(known, steps=()).with_zero(siphon)
    if not all(_invades(known, siphon, state) for state in likely_limits(face)[:1]):
        return None
    if (found := _rests(face, narrowing)) is None:
        return None
    inside, states = found
    reasons = [_invades(known, siphon, state) for state in states]
    if not all(reasons):
        return None
    opening = say("The face where {} is invariant. Suppose first that Ω lies in it.", compare(total, "=="))
    invasions = [
        say("At {} {}", point(state), reason or []) for state, reason in zip(states, reasons, strict=True)
    ]
    further = off_the_face(known, siphon)
    new = [compare(x, ">") for x in known.flow.states if x in further.positive - known.positive]
    words = (
        "Orbits in the face tend to "
        + (
            "this equilibrium, which is stable within it"
            if len(states) == 1
            else "these equilibria, which form no cycle"
        )
        + (
            ", and no orbit from outside does. By the acyclicity theorem of uniform persistence, the lower "
            "limit of {} exceeds one positive number on all orbits that start with {}. From here on Ω lies "
            "off that face{}."
        )
    )
    fed = phrase(", and since it is invariant, {} on it", series(new)) if new else []
    closing = say(words, total, compare(total, ">"), fed)
    within = [replace(step, depth=step.depth + 1) for step in (*inside.steps, *invasions)]
    return further.told(opening, *within, closing), states


def persisting(
    known: Known,
    narrowing: Narrowing,
    is_wanted: Callable[[Known, Siphon], bool],
) -> tuple[Known, list[State]] | None:
    """The first face that is shown to repel, among those that are wanted."""
    wanted = (siphon for siphon in siphons(known) if is_wanted(known, siphon))
    return next(filter(None, (repelled(known, siphon, narrowing) for siphon in wanted)), None)


def _rests(known: Known, narrowing: Narrowing) -> tuple[Known, list[State]] | None:
    """Equilibria, one of which is the limit of each orbit in a face."""
    for hint in hints(known):
        if is_point(narrow := narrowing.narrowed(known, hint)):
            return narrow, [{x: narrow.values[x] for x in known.flow.states}]
    if (split := persisting(known, narrowing, lambda *_: True)) and (rest := _rests(split[0], narrowing)):
        return rest[0], split[1] + rest[1]
    return None


def _invades(known: Known, siphon: Siphon, state: State) -> list[Part] | None:
    """Why no orbit off the face tends to an equilibrium in it.

    Near it the missing states z obey z' = (J + o(1)) z. Some positive combination of them then grows.
    """
    flow = known.flow
    rows = [flow.states.index(x) for x in siphon]
    matrix = flow.jacobian.extract(rows, rows).xreplace(state)
    if not flow.defines([*state.values(), *matrix]):
        return None
    matrix = matrix.applyfunc(algebra.factor)
    sums = [algebra.factor(sum(matrix.col(j))) for j in range(len(rows))]
    if all(map(flow.is_positive, sums)):
        if len(rows) == 1:
            return phrase("the growth rate of {} per head is {}, which is positive.", siphon[0], sums[0])
        words = (
            "the columns of the Jacobian's block for {} have the positive sums {}, so their total grows "
            "nearby."
        )
        return phrase(words, series(siphon), series(dict.fromkeys(sums)))
    if not is_irreducible(flow, matrix):
        return None
    determinant = algebra.determinant(-matrix)
    if flow.is_positive(-determinant):
        reason = phrase("The determinant of its negative is {}, which is negative", determinant)
    else:
        minors: Sequence[sympy.Expr] = [algebra.determinant(-matrix[:k, :k]) for k in range(1, len(rows) + 1)]
        if not flow.shows(any_of(*(compare(minor, "<") for minor in minors))):
            return None
        reason = phrase("One of the leading minors of its negative, {}, is negative", series(minors))
    words = (
        "the Jacobian's block for {} is {}. It is irreducible, with no negative entry off its diagonal. {}, "
        "so it has a positive eigenvalue with a positive left eigenvector (Perron-Frobenius). That "
        "combination of the states grows nearby."
    )
    return phrase(words, series(siphon), sympy.ImmutableMatrix(matrix), reason)


def is_irreducible(flow: Flow, matrix: sympy.Matrix) -> bool:
    """Whether no coupling is negative, and the positive ones lead from each state to each other."""
    couplings = {place: entry for place, entry in matrix.todok().items() if place[0] != place[1]}
    edges = [place for place, entry in couplings.items() if flow.is_positive(entry)]
    is_connected = len(strongly_connected_components((range(matrix.rows), edges))) == 1
    return is_connected and all(map(flow.is_nonnegative, couplings.values()))
