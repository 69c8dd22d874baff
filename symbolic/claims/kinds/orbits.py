"""Claims about whole orbits: a solution in closed form, and a region that no orbit leaves."""

from dataclasses import replace
from functools import partial

import sympy

from symbolic import algebra
from symbolic.claims.evaluation import Evaluator
from symbolic.claims.goals import Claim, Goal, Point, Words
from symbolic.claims.kinds.common import compared, listed, named, state_equation
from symbolic.claims.kinds.linearization import merged_jacobian
from symbolic.claims.reading.definedness import has_switch, jumps_avoided, poles_avoided, reals_kept
from symbolic.claims.reading.names import State
from symbolic.claims.reading.scope import Scope
from symbolic.claims.reading.written import Entry, Written
from symbolic.claims.taylor import PreciseOrbit
from symbolic.signs import prove
from symbolic.signs.formulas import (
    NONNEGATIVE,
    NONPOSITIVE,
    NONZERO,
    TRUE,
    ZERO,
    Comparison,
    Formula,
    Step,
    all_of,
    any_of,
    compare,
    conjuncts,
    is_rational,
    mapped,
    symbols_of,
    to_sympy,
)
from symbolic.system import System

_UNBROKEN = "a solution must be finite and continuous at all times"
_EFFORT = 30
_CLEARLY_APART = 1e-3
_REPELS = "The field has a pole at the edge of the region. Orbits move away from it, so all along them"


def solution(entry: Entry, scope: Scope) -> Claim:
    """By substitution into the equations and the initial state. For a map, time is a whole number."""
    _refuse_events(entry.subject, scope)
    system, items = scope.system, scope.names.by_state(entry.subject, complete=False)
    t, is_map = system.time, system.kind == "map"
    now = sympy.Symbol(t.name, integer=True, nonnegative=True) if is_map else t
    _require_unbroken_time(entry.subject, scope)
    if is_map:
        scope.assume(mapped(scope.assumptions({t}), lambda side: side.xreplace({t: now})))
    formulas = scope.state(entry.subject, complete=False, at={t: now})
    start, words = _start(entry, scope, list(items))
    goals = []
    for x, item in items.items():
        formula = formulas[x]
        side = system.equations[system.states.index(x)].xreplace({t: now}).xreplace(formulas)
        if missing := sorted(map(str, (side.free_symbols | formula.free_symbols) & set(system.states))):
            raise item.error(f"this needs a formula for {', '.join(missing)} too. Add it to the solution.")
        if not is_map and has_switch(formula, t):
            raise item.error("the formula has a switch in time, so it may jump. State each piece by itself.")
        change = formula.xreplace({now: now + 1}) if is_map else formula.diff(t)
        first = scope.recorded(formula.xreplace({now: sympy.S.Zero}), item)
        goals.append(compared(f"The value of {x} at time 0", first, start[x]))
        label = f"The {'next value' if is_map else 'derivative'} of the formula for {x}, against its equation"
        goals.append(compared(label, change, scope.recorded(side, item)))
    # Past a pole or a jump a formula may still satisfy the equations, but it belongs to another orbit.
    unbroken = [*scope.poles, *(need for formula in formulas.values() for need in jumps_avoided(formula))]
    scope.limits |= {need: _UNBROKEN for need in unbroken if now in symbols_of(need)}
    scope.poles = [need for need in scope.poles if need not in scope.limits]
    return Claim(
        [*named(entry.subject, scope), " solves the equations from ", *words],
        goals,
        states=lambda _: [start],
        by_orbit=partial(_departure, system, formulas, start, now),
    )


def _require_unbroken_time(written: Written, scope: Scope) -> None:
    t = scope.model.time
    given = scope.assumptions({t})

    def is_an_end(bound: Formula) -> bool:
        if not isinstance(bound, Comparison) or bound.signs in (ZERO, NONZERO):
            return False
        slope = bound.difference.diff(t) * max(bound.signs - ZERO)
        return not has_switch(bound.difference, t) and not slope.has(t) and bool(prove(slope < 0, [given]))

    if not all(is_an_end(b) for b in conjuncts(given) if t in symbols_of(b) and b != compare(t, ">=")):
        raise written.error('a solution runs from time 0. Assume only an end, as in "t < 1/a".')


def _departure(system: System, formulas: State, start: State, now: sympy.Symbol, point: Point) -> list[Step]:
    """How far the formulas are from the orbit, if that is clear. Only smooth fields are followed."""
    if formulas.keys() != set(system.states) or now not in point:
        return []
    here = replace(system, equations=tuple(f.xreplace(point) for f in system.equations))
    state, values = [start[x].xreplace(point) for x in system.states], Evaluator(point)
    for x, value in zip(
        system.states, PreciseOrbit(here, 0.0, state).advance(float(point[now])), strict=True
    ):
        claimed, found = values.approximate(formulas[x]), sympy.Float(str(value), 20)
        if abs(claimed - found) > _CLEARLY_APART * (abs(claimed) + abs(found)):
            return [Step(f"Claimed for {x}:", claimed.evalf(7)), Step("On the orbit:", found.evalf(7))]
    return []


def _start(entry: Entry, scope: Scope, states: list[sympy.Symbol]) -> tuple[State, Words]:
    start = {
        x: value.xreplace(scope.fixed)
        for x in states
        if (value := scope.model.initial.get(x.name)) is not None
    }
    start |= scope.initial | (scope.state(entry.keys["from"], complete=False) if "from" in entry.keys else {})
    if missing := [x.name for x in states if x not in start]:
        raise entry.subject.error(
            f'{missing[0]} has no initial value. Add from = {{ {missing[0]} = "..." }}.'
        )
    return start, [state_equation({x: start[x] for x in states})]


def _refuse_events(written: Written, scope: Scope) -> None:
    if scope.model.events:
        raise written.error("the model has events, which this kind of claim does not follow. Remove them.")


def invariant(entry: Entry, scope: Scope) -> Claim:
    """For a flow, by Nagumo's theorem: a closed region is kept if a smooth field never points out of it."""
    _refuse_events(entry.subject, scope)
    scope.free_the_states(entry.subject, "Make it part of the region.")
    system, region = scope.system, scope.condition(entry.subject)
    if system.time in symbols_of(region):
        raise entry.subject.error("the region moves with time. Give one in the states and parameters alone.")
    statement: Words = ["No orbit leaves the region where ", *listed(entry.subject, scope, " and ")]
    step = dict(zip(system.states, system.equations, strict=True))
    scope.symbols_read |= sympy.Tuple(*system.equations).free_symbols - set(step)
    regular = [need for f in system.equations for need in _needs(f)]
    # The region holds only the states at which its formulas are defined.
    poles, needs = list(scope.poles), scope.take_needs_of_states()
    if system.kind == "map":
        region = all_of(*needs, region)
        image = mapped(region, lambda side: side.xreplace(step))
        goal = Goal("The next state is in the region", image, region, [("", all_of(*regular, image))])
        return Claim(statement, [goal], condition=region)
    if any(has_switch(f, *system.states, system.time) for f in system.equations):
        raise entry.subject.error(
            "the equations have a switch, so Nagumo's theorem may not apply. Remove it."
        )
    real = [scope.plain(need) for need in needs if need not in poles]
    finite = list(dict.fromkeys(scope.plain(need) for need in needs if need in poles))
    bounds = conjuncts(all_of(region, *real))
    faces = [_face(part, entry.subject, scope) for part in bounds]
    regular += [need for f in system.equations for need in jumps_avoided(f)]
    regular += [need for entry in merged_jacobian(system) for need in poles_avoided(entry)]
    method = [Step("By Nagumo's theorem it is enough that the field is smooth and nowhere points out.")]
    plain = all_of(*(part for part, g in zip(bounds, faces, strict=True) if not poles_avoided(g)))
    given = [scope.assumptions(scope.symbols_read), *filter(is_rational, conjuncts(plain))]
    regular = [need for need in dict.fromkeys(regular) if not prove(need, given, effort=_EFFORT)]
    unreached = [need for need in regular if _repels(need, given, step)]
    method += [Step(_REPELS, to_sympy(need)) for need in unreached]
    scope.require(unreached)
    region = all_of(*bounds, *finite, *unreached)
    is_flat = all(not g.diff(x).has(*system.states) for g in faces for x in system.states)
    goals = [_inward(g, region, step, all_of(*regular), is_flat, len(faces) == 1) for g in faces]
    goals += [_kept(need, plain, step) for need in finite]
    return Claim(statement, goals, method, condition=region)


def _needs(expression: sympy.Expr) -> list[Formula]:
    return [*poles_avoided(expression), *reals_kept(expression)]


def _rate(g: sympy.Expr, field: State) -> sympy.Expr:
    return algebra.factor(sympy.Add(*(g.diff(x) * speed for x, speed in field.items())))


def _divisor(need: Formula) -> sympy.Expr | None:
    return need.difference if isinstance(need, Comparison) and need.signs == NONZERO else None


def _repels(need: Formula, given: list[Formula], field: State) -> bool:
    """Whether the field has a pole at the edge of the region, as at N = 0, that all orbits move away from."""
    if (d := _divisor(need)) is None or not d.is_polynomial() or _needs(rate := _rate(d, field)):
        return False
    leaves = all_of(compare(d, ">="), any_of(need, compare(rate, ">")))
    return bool(prove(leaves, given, effort=_EFFORT))


def _kept(need: Formula, region: Formula, field: State) -> Goal:
    """That no orbit leaves through a pole of the region's own formulas."""
    routes = [("", need)]
    if (d := _divisor(need)) is not None and not _needs(d):
        regular = _needs(algebra.factor(_rate(d, field) / d))
        routes.append((f"The relative rate of change of {d} is finite.", all_of(*regular)))
    return Goal("No orbit reaches a place where the region's formulas are undefined", TRUE, region, routes)


def _face(part: Formula, written: Written, scope: Scope) -> sympy.Expr:
    """g, where the part says g >= 0."""
    if not isinstance(part, Comparison) or part.signs not in (NONNEGATIVE, NONPOSITIVE):
        raise written.error("give a closed region, as comparisons with <= or >= that all hold.")
    if has_switch(part.difference, *scope.model.states) or part.difference.has(sympy.atan2):
        raise written.error("a boundary has a corner or a jump. Write each smooth piece as a comparison.")
    return part.difference if part.signs == NONNEGATIVE else -part.difference


def _inward(
    g: sympy.Expr, region: Formula, field: State, regular: Formula, is_flat: bool, is_alone: bool
) -> Goal:
    """Tangency is enough on flat faces, and on a lone face whose gradient does not vanish."""
    rate = _rate(g, field)
    smooth = all_of(
        regular,
        *poles_avoided(g),
        *(n for x in field for n in poles_avoided(g.diff(x))),
        *poles_avoided(rate),
    )
    routes = [("", all_of(smooth, compare(rate, ">=" if is_flat else ">")))]
    if is_alone and not is_flat:
        gradient = any_of(*(compare(g.diff(x), "!=") for x in field))
        routes.append(("The boundary is smooth.", all_of(smooth, gradient, compare(rate, ">="))))
    label = f"On the face {g} = 0 the field does not point out"
    return Goal(label, compare(rate, ">="), all_of(compare(g, "=="), region), routes)
