"""Claims about whole orbits: a solution in closed form, and a region that no orbit leaves."""

import sympy

from symbolic import algebra
from symbolic.claims.goals import Claim, Goal, Words
from symbolic.claims.kinds.common import compared, listed, named, state_equation
from symbolic.claims.reading.definedness import has_switch, poles_avoided, reals_kept
from symbolic.claims.reading.names import State
from symbolic.claims.reading.scope import Scope
from symbolic.claims.reading.written import Entry, Written
from symbolic.signs.formulas import (
    NONNEGATIVE,
    NONPOSITIVE,
    Comparison,
    Formula,
    Step,
    all_of,
    any_of,
    compare,
    conjuncts,
    mapped,
    symbols_of,
)


def solution(entry: Entry, scope: Scope) -> Claim:
    """By substitution into the equations and the initial state. For a map, time is a whole number."""
    _refuse_events(entry.subject, scope)
    system, items = scope.system, scope.names.by_state(entry.subject, complete=False)
    t, is_map = system.time, system.kind == "map"
    now = sympy.Symbol(t.name, integer=True, nonnegative=True) if is_map else t
    scope.assume(compare(now, ">="))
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
    return Claim([*named(entry.subject, scope), " solves the equations from ", *words], goals)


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
    regular = [need for f in system.equations for need in (*poles_avoided(f), *reals_kept(f))]
    if system.kind == "map":
        image = mapped(region, lambda side: side.xreplace(step))
        goal = Goal("The next state is in the region", image, region, [("", all_of(*regular, image))])
        return Claim(statement, [goal], condition=region)
    if any(has_switch(f, *system.states, system.time) for f in system.equations):
        raise entry.subject.error(
            "the equations have a switch, so Nagumo's theorem may not apply. Remove it."
        )
    faces = [_face(part, entry.subject, scope) for part in conjuncts(region)]
    regular += [need for f in system.equations for x in system.states for need in poles_avoided(f.diff(x))]
    is_flat = all(not g.diff(x).has(*system.states) for g in faces for x in system.states)
    goals = [_inward(g, region, step, all_of(*regular), is_flat, len(faces) == 1) for g in faces]
    method = [Step("By Nagumo's theorem it is enough that the field is smooth and nowhere points out.")]
    return Claim(statement, goals, method, condition=region)


def _face(part: Formula, written: Written, scope: Scope) -> sympy.Expr:
    """g, where the part says g >= 0."""
    if not isinstance(part, Comparison) or part.signs not in (NONNEGATIVE, NONPOSITIVE):
        raise written.error("give a closed region, as comparisons with <= or >= that all hold.")
    if has_switch(part.difference, *scope.model.states):
        raise written.error("a boundary has a corner or a jump. Write each smooth piece as a comparison.")
    return part.difference if part.signs == NONNEGATIVE else -part.difference


def _inward(
    g: sympy.Expr, region: Formula, field: State, regular: Formula, is_flat: bool, is_alone: bool
) -> Goal:
    """Tangency is enough on flat faces, and on a lone face whose gradient does not vanish."""
    rate = algebra.factor(sympy.Add(*(g.diff(x) * speed for x, speed in field.items())))
    smooth = all_of(regular, *poles_avoided(g), *poles_avoided(rate))
    routes = [("", all_of(smooth, compare(rate, ">=" if is_flat else ">")))]
    if is_alone and not is_flat:
        gradient = any_of(*(compare(g.diff(x), "!=") for x in field))
        routes.append(("The boundary is smooth.", all_of(smooth, gradient, compare(rate, ">="))))
    label = f"On the face {g} = 0 the field does not point out"
    return Goal(label, compare(rate, ">="), all_of(compare(g, "=="), region), routes)
