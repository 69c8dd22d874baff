"""A polyhedron that holds the region and that no orbit leaves, on which the equations are smooth."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy

from symbolic import algebra
from symbolic.claims.theorems.ground.flow import Flow, Unproved, rough_part
from symbolic.claims.theorems.ground.prose import Passage, say, series
from symbolic.claims.theorems.ground.sets import Known
from symbolic.signs.formulas import NONNEGATIVE, NONPOSITIVE, ZERO, Comparison, Formula, compare, conjuncts


@dataclass(frozen=True, eq=False)
class Domain:
    """`known` holds along every orbit from the region at all positive times, and so on its limit set."""

    known: Known
    region: Formula
    walls: Sequence[Comparison]
    singular: Sequence[sympy.Expr]
    """Divisors that vanish on the boundary, and from whose zeros bounded orbits keep away."""

    @cached_property
    def started(self) -> frozenset[sympy.Symbol]:
        """The states that are positive at all positive times, on every orbit from the region."""
        known = self.known
        sure = known.fed(x for x in known.signed if self._starts_positive([x]))
        others = [x for x in known.flow.states if x in known.signed - sure]
        if not others or not self._starts_positive(others):
            return sure
        fed = {x: known.fed([*sure, x]) for x in others}
        return sure | {x for x in others if self._starts_positive([y for y in others if x in fed[y]])}

    def has_started(self, states: Iterable[sympy.Symbol]) -> bool:
        """Whether the sum of the states is positive at all positive times."""
        return not self.started.isdisjoint(states) or self._starts_positive(states)

    def _starts_positive(self, states: Iterable[sympy.Symbol]) -> bool:
        return self.known.flow.shows(compare(sympy.Add(*states), ">"), self.region)


def domain_of(flow: Flow, region: Formula, *, is_confined: bool = False) -> Domain:
    """With `is_confined`, only orbits that lie in the region and are compact matter."""
    divisors = [d for d in algebra.divisors(flow.field.values()) if d.has(*flow.states)]
    finite = [compare(d, "!=") for d in divisors]
    for rate in flow.field.values():
        if (part := rough_part(rate, flow.states)) is not None:
            raise Unproved(f"the theorems need smooth equations, and these hold {type(part).__name__}")
    wanted = _walls(flow, region)
    walls = _invariant(flow, wanted, finite)
    signed = frozenset(x for x in flow.states if compare(x, ">=") in walls)
    known = Known(flow, signed, {}, tuple(wall for wall in walls if wall.signs != ZERO))
    for wall in walls:
        known = known.with_equation(wall.difference) if wall.signs == ZERO else known
    steps = [_invariance(walls)] if walls else []
    if is_confined:
        known = known.given(*(part for part in conjuncts(region) if part not in walls))
    singular = [d for d in divisors if not known.shows(compare(d, "!="))]
    lost = [wall for wall in wanted if wall not in walls and wall.left in flow.field and wall.right == 0]
    for divisor in singular:
        if not flow.slopes(divisor) or not known.shows(compare(divisor, ">=")):
            raise Unproved(_left(lost) or f"the equations divide by {divisor}, which may vanish")
        if not is_confined:
            if (step := _kept_from_zero(known, divisor, "The equations are defined where {}.")) is None:
                raise Unproved(
                    f"the equations divide by {divisor}, and orbits were not shown to keep it from 0"
                )
            steps.append(step)
    known = known.given(*(compare(d, ">") for d in singular))
    _require_smooth_powers(known)
    for wall in (wall for wall in walls if wall.left not in flow.field or wall.right != 0):
        gap = wall.difference if wall.signs == NONNEGATIVE else -wall.difference
        is_open = not is_confined and Comparison(wall.left, wall.signs - ZERO, wall.right) in conjuncts(
            region
        )
        if is_open and (step := _kept_from_zero(known, gap, "Orbits from the region start with {}.")):
            known, steps = known.given(compare(gap, ">")), [*steps, step]
    known = known.told(*steps)
    if inflows := [x for x in flow.states if x in known.fed()]:
        words = "After the start {}, since the rate of each is positive where it vanishes."
        if len(inflows) == 1:
            words = "After the start {}, since its rate is positive where it vanishes."
        known = known.with_positive(inflows).told(say(words, series(compare(x, ">") for x in inflows)))
    return Domain(known, region, walls, singular)


def _left(lost: Sequence[Comparison]) -> str:
    return f"{lost[0].left} was not shown to stay non-negative" if lost else ""


def _walls(flow: Flow, region: Formula) -> list[Comparison]:
    """The closures of the region's linear conditions."""
    walls = []
    for part in conjuncts(region):
        if isinstance(part, Comparison) and flow.slopes(part.difference):
            signs = part.signs | ZERO
            if signs in (ZERO, NONNEGATIVE, NONPOSITIVE) and flow.defines([part.difference]):
                is_reversed = part.left == 0 and signs == NONPOSITIVE
                walls.append(
                    compare(part.right, ">=") if is_reversed else Comparison(part.left, signs, part.right)
                )
    signs_only = [wall for wall in walls if wall.left in flow.field and wall == compare(wall.left, ">=")]
    needed = [w for w in walls if w in signs_only or not flow.shows(w, *signs_only)]
    return list(dict.fromkeys(needed))


def _invariant(flow: Flow, walls: list[Comparison], finite: Sequence[Formula]) -> list[Comparison]:
    """The most walls that together keep orbits in: on each, the field does not point out (Nagumo)."""

    def holds(wall: Comparison) -> bool:
        rate = flow.tidy(flow.rate(wall.difference))
        return flow.shows(Comparison(rate, wall.signs), compare(wall.left, "==", wall.right), *walls, *finite)

    while len(kept := list(filter(holds, walls))) < len(walls):
        walls = kept
    return walls


def _invariance(walls: Sequence[Comparison]) -> Passage:
    words = (
        "Let Γ be the set where {}. It contains the region. On each of its faces the field does not point "
        "outwards, so no orbit leaves Γ (Nagumo's theorem)."
    )
    return say(words, series(walls))


def _kept_from_zero(known: Known, quantity: sympy.Expr, opening: str) -> Passage | None:
    """Why a linear quantity that starts positive stays above a positive bound along a bounded orbit."""
    for ratio, name in ((1, "rate"), (quantity, "relative rate")):
        rate = algebra.factor(known.rate(quantity) / known.at(sympy.S(ratio)))
        if known.defines(rate) and known.shows(compare(rate, ">"), compare(quantity, "==")):
            words = f"{opening} The {name} of this quantity is {{}}. That is continuous, and positive where "
            words += "the quantity vanishes, so a bounded orbit keeps away from there."
            return say(words, compare(quantity, ">"), rate)
    return None


def _require_smooth_powers(known: Known) -> None:
    """Without a continuous derivative, orbits need not be unique and no theorem here applies."""
    field = sympy.Tuple(*known.flow.field.values())
    if not known.defines(*field):
        raise Unproved("the equations were not shown to be defined all over the region")
    for power in field.atoms(sympy.Pow):
        if power.has(*known.flow.states) and not power.exp.is_Integer:
            is_mild = not power.exp.has(*known.flow.states) and known.shows(compare(power.exp, ">=", 1))
            if not (is_mild or known.shows(compare(power.base, ">"))):
                raise Unproved(f"{power} may have no derivative where its base vanishes")
