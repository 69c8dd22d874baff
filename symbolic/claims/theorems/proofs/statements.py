"""The proof of each kind of global statement. Each returns its steps, or raises Unproved with what is
missing.

Throughout, Ω is a compact invariant set. The limit set of a bounded orbit is one, so what holds on every Ω
holds in the limit. If the only Ω is a point, that point is also stable: otherwise orbits from ever closer to
it would leave a small ball, and their limit would be a second orbit that is bounded in both directions.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from operator import methodcaller

import sympy

from symbolic import algebra
from symbolic.algebra.calculus import derivative
from symbolic.analysis.groundwork.equilibria import quick_closed_forms
from symbolic.claims.theorems.ground.bounds import Bounded, bounded
from symbolic.claims.theorems.ground.domain import Domain, domain_of
from symbolic.claims.theorems.ground.flow import Flow, State, Unproved
from symbolic.claims.theorems.ground.prose import Passage, point, say, series
from symbolic.claims.theorems.ground.sets import Known
from symbolic.claims.theorems.proofs import extremes, integrals, lyapunov, plane
from symbolic.claims.theorems.proofs.narrowing import Done, Narrowing, hints, is_point
from symbolic.claims.theorems.proofs.persistence import Siphon, off_the_face, persisting, siphons
from symbolic.signs.formulas import NONZERO, ZERO, Comparison, Formula, all_of, compare, conjuncts, mapped

_LET_K = (
    "So every orbit exists for all time, and its limit set is compact and invariant. "
    "Let Ω be any compact invariant set{}."
)


@dataclass(frozen=True)
class Proof:
    steps: Sequence[Passage]
    function: lyapunov.Function | None = None
    """The first Lyapunov function that it uses."""


def _sums(flow: Flow, more: Sequence[sympy.Expr] = ()) -> list[sympy.Expr]:
    """Totals that are worth watching."""
    return [total for total in dict.fromkeys([*flow.totals, *more]) if total.is_Add]


def _limit_sets(domain: Domain, using: sympy.Expr | None) -> tuple[Known, Bounded, Narrowing]:
    bounds = bounded(domain)
    known = domain.known.told(*bounds.steps, say(_LET_K, " in Γ" if domain.walls else ""))
    return known, bounds, Narrowing(_sums(known.flow, bounds.sums), using)


def _proof(known: Known, narrowing: Narrowing, *closing: Passage) -> Proof:
    steps = [*known.steps, *closing]
    formulas = [word for step in steps for word in step.words if not isinstance(word, str)]
    used = (function for function in narrowing.used if any(w.has(function.shown) for w in formulas))
    if narrowing.given is not None and not any(w.is_Equality and w.rhs == narrowing.given for w in formulas):
        steps.append(say("This proof does not use the given function, which was not shown to serve."))
    return Proof(steps, next(used, None))


def _trapped(domain: Domain, hint: State, using: sympy.Expr | None) -> Iterator[tuple[Known, Narrowing]]:
    """By a function that never rises along the orbit itself, and so also bounds it and keeps it off the
    boundary."""
    along = domain.known
    given = [lyapunov.supplied(using)] if using is not None else []
    for functions in (given, lyapunov.separable(along, hint, domain.started)):
        for function in functions:
            logged = lyapunov.logged_states(along, function)
            if not set(logged) <= domain.started:
                continue
            known = along.with_positive(logged)
            descent = lyapunov.descent(known, function, hint)
            if not descent or not (confined := lyapunov.confined(known, function)):
                continue
            with suppress(Unproved):
                bounds = bounded(domain, already=confined[0])
                signs = [compare(x, ">") for x in logged]
                if new := [sign for sign in signs if sign.left not in along.positive]:
                    words = (
                        "On an orbit from the region {} at all positive times: a positive state cannot reach "
                        "0, and one that a positive state feeds leaves 0 at once."
                    )
                    known = known.told(say(words, series(new)))
                opening = say(_LET_K, [" on which ", *series(signs)] if signs else "")
                known = known.told(*descent.steps, confined[1], *bounds.steps, opening)
                narrowing = Narrowing(_sums(along.flow, bounds.sums), using)
                if further := narrowing.by_lasalle(known, descent, hint):
                    yield further, narrowing


def _narrowed(
    domain: Domain, hint: State | None, using: sympy.Expr | None, done: Done
) -> tuple[Known, Narrowing]:
    """Ω narrowed until `done`, among sets that hold the limit of every orbit from the region."""
    for known, narrowing in _trapped(domain, hint, using) if hint else ():
        if done(known := narrowing.narrowed(known, hint, done)):
            return known, narrowing
    known, bounds, narrowing = _limit_sets(domain, using)

    def is_wanted(_: Known, siphon: Siphon) -> bool:
        return domain.has_started(siphon) and not (hint and all(hint[x] == 0 for x in siphon))

    while True:
        narrow = narrowing.narrowed(known, hint, done)
        if done(narrow):
            return narrow, narrowing
        known = narrow if len(narrow.free) < len(known.free) else known
        if not bounds.is_uniform or not (found := persisting(known, narrowing, is_wanted)):
            left = ", ".join(map(str, narrow.free))
            raise Unproved(
                f"orbits are bounded, but no Lyapunov function or comparison settled the limit of {left}"
            )
        known = found[0]


def globally_stable(flow: Flow, region: Formula, state: State, using: sympy.Expr | None = None) -> Proof:
    at_state = [f.xreplace(state) for f in flow.field.values()]
    if not flow.defines([*state.values(), *at_state]):
        raise Unproved("the assumptions were not shown to keep the state, and the equations at it, defined")
    if not all(map(flow.is_zero, at_state)):
        raise Unproved("the state was not shown to be an equilibrium")
    domain = domain_of(flow, region)
    if not flow.shows(mapped(all_of(*domain.walls), lambda side: side.xreplace(state))):
        raise Unproved("the state was not shown to lie in the region or on its boundary")
    known, narrowing = _narrowed(domain, state, using, is_point)
    if not all(flow.is_zero(known.values[x] - value) for x, value in state.items()):
        raise Unproved("orbits tend to one equilibrium, but it was not shown to be this one")
    if not all(flow.is_positive(state[x]) for x in known.positive):
        raise Unproved("the state was not shown to lie off the faces that repel")
    words = (
        "So Ω is the equilibrium {}, which therefore attracts every orbit from the region. It is also stable"
        f"{' within Γ' if domain.walls else ''}. If it were not, orbits from ever closer to it would leave a "
        "small ball, and in the limit would give another orbit that is bounded in both directions of time, "
        "whose closure would be a second Ω."
    )
    return _proof(known, narrowing, say(words, point(state)))


def eventually(flow: Flow, region: Formula, claimed: Formula, using: sympy.Expr | None = None) -> Proof:
    """`claimed` is made of comparisons that all hold, between smooth functions of the states."""
    domain = domain_of(flow, region)
    closing = say(
        "So {} on Ω. In particular that holds on the limit set of each orbit from the region.", claimed
    )

    def done(known: Known) -> bool:
        return _concluded(known, claimed) is not None

    def proof(known: Known, narrowing: Narrowing) -> Proof:
        return _proof(known, narrowing, *(_concluded(known, claimed) or ()), closing)

    with suppress(Unproved):
        known, _, narrowing = _limit_sets(domain, using)
        if done(narrow := narrowing.narrowed(known, None, done, deep=False)):
            return proof(narrow, narrowing)
        limit = known.told(say("Now let Ω be the limit set of one orbit."))
        narrow = narrowing.narrowed(
            integrals.with_monotone_at_rest(domain, limit, narrowing.sums), None, done
        )
        if done(narrow):
            return proof(narrow, narrowing)
        for zero, logged, step in integrals.conserved(domain):
            if done(further := narrow.with_positive(logged).given(compare(zero, "==")).told(step)):
                return proof(further, narrowing)
    likely = [*hints(domain.known.with_positive(domain.started)), *hints(domain.known)]
    for hint in (hint for k, hint in enumerate(likely) if hint not in likely[:k]):
        with suppress(Unproved):
            return proof(*_narrowed(domain, hint, using, done))
    bounded(domain)
    raise Unproved("orbits are bounded, but no comparison or Lyapunov function gave this limit")


def _concluded(known: Known, claimed: Formula) -> list[Passage] | None:
    """The last steps, if each comparison follows from what is known or from its own extremes."""
    steps = []
    for part in conjuncts(claimed):
        if (
            not isinstance(part, Comparison)
            or part.signs == NONZERO
            or not known.defines(part.left, part.right)
        ):
            return None
        if _is_known_zero(known, part) or known.shows(part):
            continue
        quantity, level = (
            (part.left, part.right)
            if not part.right.has(*known.flow.states)
            else (part.difference, sympy.S.Zero)
        )
        for side in (side for side in (1, -1) if side not in part.signs):
            if not extremes.cannot_exceed(known, quantity, level, side, strictly=0 not in part.signs):
                return None
            signs = frozenset({-side}) | (part.signs & ZERO)
            steps.append(extremes.bound_told(known, Comparison(quantity, signs, level)))
    return steps


def _is_known_zero(known: Known, part: Comparison) -> bool:
    """Whether an equation with logarithms is a multiple of one that is known."""
    if part.signs != ZERO or not part.difference.has(sympy.log):
        return False
    claimed = sympy.expand_log(known.at(part.difference), force=True)
    for fact in (f for f in known.facts if isinstance(f, Comparison) and f.signs == ZERO):
        zero = sympy.expand_log(fact.difference, force=True)
        for x in (x for x in known.free if zero.has(sympy.log(x))):
            ratio = algebra.factor(derivative(claimed, x) / derivative(zero, x))
            # Splitting a logarithm is right where each piece is defined.
            if algebra.is_zero(claimed - ratio * zero) and known.defines(claimed, zero, ratio):
                return True
    return False


def _kept_positive(
    domain: Domain, done: Done, is_allowed: Callable[[Siphon], bool]
) -> tuple[Known, Narrowing]:
    known, bounds, narrowing = _limit_sets(domain, None)
    if not bounds.is_uniform:
        raise Unproved(
            "each orbit is bounded, but no bound was found that holds for all of them in the limit"
        )
    while not done(known):
        if not (found := persisting(known, narrowing, lambda _, siphon: is_allowed(siphon))):
            raise Unproved("orbits are bounded, but the boundary was not shown to repel them")
        known = found[0]
    return known, narrowing


def persistent(flow: Flow, region: Formula, quantities: Sequence[sympy.Expr]) -> Proof:
    domain, positive = domain_of(flow, region), all_of(*(compare(q, ">") for q in quantities))
    known, narrowing = _kept_positive(domain, lambda known: known.shows(positive), domain.has_started)
    words = (
        "The limit sets of all orbits from the region lie in one such set Ω, their compact attractor. On it "
        "{}, so the least value there is one positive bound for all orbits in the limit."
    )
    return _proof(known, narrowing, say(words, positive))


def _require_open(domain: Domain, signed: Formula) -> None:
    """The free states range over a whole orthant or space, which is then not empty and lies in the region."""
    known = domain.known
    signs = [compare(x, operator) for x in known.free for operator in (">", ">=")]
    signs += [compare(known.at(divisor), ">") for divisor in domain.singular]
    inside = [compare(x, ">") for x in known.free if x in known.signed]
    if not all(fact in signs for fact in known.facts) or not known.flow.shows(
        mapped(all_of(signed, *(compare(d, ">") for d in domain.singular)), known.at), *inside
    ):
        raise Unproved("this proof needs a region that only gives the signs of the states")


def some_equilibrium(flow: Flow, orthant: Formula, among: Formula) -> Proof:
    for form in quick_closed_forms(flow.system):
        state = dict(zip(flow.states, form, strict=True))
        at_state = [f.xreplace(state) for f in flow.field.values()]
        if (
            flow.defines([*form, *at_state])
            and flow.shows(mapped(among, methodcaller("xreplace", state)))
            and all(map(flow.is_zero, at_state))
        ):
            return Proof([say("The state {} is an equilibrium, and has {}.", point(state), among)])
    domain = domain_of(flow, orthant)
    _require_open(domain, orthant)
    known, narrowing = _kept_positive(domain, lambda known: known.shows(among), lambda _: True)
    words = (
        "The states that are left form a convex set, on which the flow has a compact attractor Ω. By "
        "Brouwer's theorem, in its asymptotic form, Ω holds an equilibrium. On Ω we have {}."
    )
    return _proof(known, narrowing, say(words, among))


def some_cycle(flow: Flow, region: Formula) -> Proof:
    domain = domain_of(flow, region)
    if len(domain.known.free) != 2:
        raise Unproved("the existence of a cycle is proved only in a plane")
    _require_open(domain, region)

    def done(known: Known) -> bool:
        return known.shows(region) and plane.only_repellers(known) is not None

    try:
        known, narrowing = _kept_positive(domain, done, lambda _: True)
    except Unproved:
        bounded(domain)
        raise Unproved("not every equilibrium that orbits can approach was shown to repel") from None
    return _proof(known, narrowing, *filter(None, [plane.only_repellers(known)]))


def no_cycle(flow: Flow, region: Formula, using: sympy.Expr | None = None) -> Proof:
    known = domain_of(flow, region, is_confined=True).known
    narrowing = Narrowing(_sums(flow), using)
    known = known.told(say("Let Ω be a periodic orbit in the region. It is compact and invariant."))
    if (steps := _motionless(known, narrowing)) is None:
        raise Unproved("no Dulac multiplier or Lyapunov function was found")
    return _proof(
        replace(known, steps=steps), narrowing, say("So Ω is a point, and there is no periodic orbit.")
    )


def _motionless(known: Known, narrowing: Narrowing) -> tuple[Passage, ...] | None:
    """Why a periodic orbit is a point."""

    def done(narrow: Known) -> bool:
        return _block_by_block(narrow, narrowing.given) is not None

    for hint in [None] if done(known) else hints(known):
        narrow = narrowing.narrowed(known, hint, done)
        if (steps := _block_by_block(narrow, narrowing.given)) is not None:
            return (*narrow.steps, *steps)
    for siphon in siphons(known)[:1]:
        total, bare = sympy.Add(*siphon), replace(known, steps=())
        on = _motionless(bare.with_zero(siphon), narrowing)
        if on is not None and (off := _motionless(off_the_face(bare, siphon), narrowing)) is not None:
            first = say(
                "The face where {} is invariant. Suppose first that Ω lies in it.", compare(total, "==")
            )
            within = (replace(step, depth=step.depth + 1) for step in on)
            return (*known.steps, first, *within, say("Otherwise {} all along Ω.", compare(total, ">")), *off)
    return None


def _block_by_block(known: Known, given: sympy.Expr | None) -> list[Passage] | None:
    steps: list[Passage] = []
    constant: list[sympy.Symbol] = []
    for block in known.blocks:
        if len(block) == 1:
            words = (
                "Along Ω, {} obeys an equation in itself alone. So it is monotone, and being periodic, "
                "constant."
            )
            steps.append(say(words, block[0]))
        elif len(block) == 2 and (
            step := plane.dulac(known.with_positive(known.signed & set(block)), block, given, constant)
        ):
            if (known.signed - known.positive) & set(block):
                words = (
                    "If {} vanished anywhere on Ω it would vanish all along it, and the other could not "
                    "oscillate alone."
                )
                steps.append(say(words, series(block, " or ")))
            steps.append(step)
        else:
            return None
        constant += block
    return steps
