"""Claims about the roots of a delay equation's characteristic quasi-polynomial."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import sympy

from symbolic import algebra
from symbolic.budget import OutOfBudget
from symbolic.claims import spectra
from symbolic.claims.decision import decide, witness
from symbolic.claims.evaluation import Evaluator, Undefined
from symbolic.claims.goals import Claim, Goal, Outcome, Point, Words
from symbolic.claims.kinds.common import CONDITIONS, compared, conditional, named, place_of
from symbolic.claims.kinds.equilibria import at_rest
from symbolic.claims.reading.names import State
from symbolic.claims.reading.scope import Scope
from symbolic.claims.reading.written import Entry
from symbolic.delays.characteristic import ROOT, Characteristic
from symbolic.errors import ComputationError
from symbolic.forcing.values import has_switch
from symbolic.signs import prove
from symbolic.signs.formulas import (
    FALSE,
    TRUE,
    ZERO,
    Comparison,
    Formula,
    Step,
    all_of,
    any_of,
    compare,
    conjuncts,
    equation,
    to_sympy,
)
from symbolic.system import System, symbol

_SHOWN_ROOT = symbol("λ")
_BY_ROOTS = "The roots of the characteristic equation were found numerically, at {}."


def _linearized(system: System, state: State, scope: Scope) -> Characteristic:
    """`system` has the delays, and the scope's model is its ODE at rest."""
    equations = tuple(each.xreplace(scope.fixed) for each in system.equations)
    if any(has_switch(each) or each.has(system.time) for each in equations) or system.events:
        raise ComputationError("the model has a delay, together with a switch, an event or a forcing")
    return Characteristic(replace(system, equations=equations), state)


def _described(found: Characteristic) -> list[Step]:
    factors = (found.written(factor, _SHOWN_ROOT) for factor in found.factors)
    return [Step("The characteristic equation is", equation(sympy.Mul(*factors), sympy.S.Zero))]


def _holds(formula: Formula, scope: Scope) -> bool:
    return prove(formula, [scope.assumptions(to_sympy(formula).free_symbols)], effort=40) is not None


def characteristic(entry: Entry, scope: Scope, system: System) -> Claim:
    state, where = place_of(entry, scope)
    usual = "λ" if "λ" in str(entry.subject.value) else "lambda"
    name = entry.keys["in"].name() if "in" in entry.keys else usual
    if name in scope.names:
        raise entry.subject.error(f'the name "{name}" is taken. Name the variable, as in: in = "z".')
    scope.names.offer(name, root := symbol(name))
    found = _linearized(system, state, scope)
    claimed = scope.expression(entry.subject, state)
    derived = scope.recorded(found.written(sympy.Mul(*found.factors), root), entry.subject)
    # Both det(zI - J) and det(J - zI) are in common use.
    sign = -1 if len(system.states) % 2 and sympy.expand(claimed + derived) == 0 else 1
    is_same = sympy.expand(sign * claimed - derived) == 0
    goal = compared("The quasi-polynomial", sign * claimed, sign * claimed if is_same else derived)
    statement = ["The characteristic quasi-polynomial", *where, " is ", scope.names.shown(entry.subject)]
    return conditional(Claim(statement, [goal], _described(found)), entry, scope)


def stability(entry: Entry, scope: Scope, system: System) -> Claim:
    """By an exact criterion where there is one. Otherwise by sufficient ones, and by the roots at points."""
    state, resting, is_real = at_rest(entry.subject, scope)
    found, is_stable = _linearized(system, state, scope), entry.kind == "stable"
    if any(algebra.is_zero(found.written(factor, sympy.S.Zero)) for factor in found.factors):
        raise ComputationError("one root is 0 at all values, so the linearisation does not decide")
    for factor in found.factors:
        scope.recorded(found.written(factor, sympy.S.One), entry.subject)
    method, words = _described(found), [*named(entry.subject, scope), f" is linearly {entry.kind}"]
    before = [replace(goal, is_prerequisite=True) for goal in resting if not _holds(goal.at({}), scope)]
    criteria = [_criteria(found, factor, scope, method) for factor in found.factors]
    decays, grows = all_of(*(c[0] for c in criteria)), any_of(*(c[1] for c in criteria))
    own, other = (decays, grows) if is_stable else (grows, decays)
    if all(c[2] for c in criteria):
        method.append(Step("So the claim's property is", to_sympy(own)))
        goals = [*before, Goal("The criterion is met", all_of(is_real, own))]
        exact = conditional(Claim(words, goals, method, at_point=_rightmost(found)), entry, scope)
        return replace(exact, decided_by=partial(_witnessed, exact, found, (decays, grows), scope))
    if before and ("iff" in entry.keys or "only_if" in entry.keys):
        raise ComputationError("the state is not an equilibrium at all values")

    def at(point: Point) -> Formula:
        return TRUE if (rightmost_root(found, point).real < 0) == is_stable else FALSE

    symbols = sympy.Tuple(found.present, *found.past, *found.lags).free_symbols
    goal = Goal(
        "The roots lie as claimed",
        at,
        routes=[("a sufficient condition", own)],
        variables=frozenset(symbols),
        is_legible=False,
    )
    claim = conditional(Claim(words, [*before, goal], method, at_point=_rightmost(found)), entry, scope)
    if "iff" in entry.keys or "only_if" in entry.keys:
        claim.goals[-1] = replace(
            claim.goals[-1], routes=[("a sufficient condition for the opposite", other)]
        )

    def by_roots(seconds: float) -> Outcome:
        outcome = decide(claim, scope, seconds)
        if outcome.verdict == "refuted" and not before:
            return replace(outcome, reason=_BY_ROOTS.format("a counterexample"))
        if outcome.verdict == "undecided" and not (symbols or before or set(CONDITIONS) & set(entry.keys)):
            with suppress(Undefined):
                if at({}) == TRUE:
                    return Outcome(
                        "supported", _BY_ROOTS.format("the given values"), [*method, *claim.at_point({})]
                    )
        return outcome

    return replace(claim, decided_by=by_roots)


def _witnessed(
    claim: Claim, found: Characteristic, criteria: tuple[Formula, Formula], scope: Scope, seconds: float
) -> Outcome:
    """The verdict, unless the roots themselves contradict a criterion at a point where it holds."""
    outcome = decide(claim, scope, seconds)
    symbols = sympy.Tuple(found.present, *found.past, *found.lags).free_symbols
    usual = {name: value for name, value in scope.model.exact_values().items() if name in symbols}
    for criterion, sign in zip(criteria, (-1, 1), strict=True):
        with suppress(Undefined, OutOfBudget):
            point = outcome.counterexample or witness(criterion, {}, scope, seconds / 20)
            if (
                point is not None
                and Evaluator(point).truth(criterion)
                and rightmost_root(found, usual | dict(point)).real * sign < 0
            ):
                return Outcome("undecided", "The criterion and the roots themselves disagree.", outcome.steps)
    return outcome


def rightmost_root(found: Characteristic, point: Point) -> complex:
    """Undefined where the numbers cannot tell its side."""
    try:
        roots = found.at(point).leading_roots()
    except (TypeError, ValueError):
        raise Undefined from None
    if not roots or abs(roots[0].real) < 1e-7 * max(map(abs, roots)):
        raise Undefined
    return roots[0]


def _rightmost(found: Characteristic) -> Callable[[Point], list[Step]]:
    def described(point: Point) -> list[Step]:
        try:
            root = rightmost_root(found, point)
        except Undefined:
            return []
        return [
            Step(
                "The rightmost root is", sympy.Float(root.real, 6) + sympy.Float(abs(root.imag), 6) * sympy.I
            )
        ]

    return described


def _criteria(
    found: Characteristic, factor: sympy.Expr, scope: Scope, method: list[Step]
) -> tuple[Formula, Formula, bool]:
    """When all roots of a factor decay, when one grows, and whether these are more than sufficient."""
    lags = found.lags_in(factor)
    timely = (
        algebra.coefficients(factor.xreplace(dict.fromkeys(found.waves.values(), sympy.S.One)), ROOT) or []
    )
    timely = list(map(algebra.factor, timely))
    without = spectra.all_to_the_left(timely), spectra.some_to_the_right(timely)
    if not lags:
        return (*without, True)
    if _is_cooperative(found, scope):
        method.append(
            Step("No coupling is negative, so the delays do not change stability (Smith's theorem).")
        )
        return (*without, True)
    negative = compare(timely[-1], "<")
    if len(lags) > 1:
        return FALSE, negative, False
    parts, lag = found.parts(factor), lags[0]
    if len(timely) == len(parts) == 2:
        a, b = parts[0][1], parts[1][0]
        method.append(Step("Hayes's criterion decides a factor of the first degree."))
        if a == 0:
            return (
                all_of(compare(b, ">"), compare(b * lag, "<", sympy.pi / 2)),
                any_of(negative, compare(b * lag, ">", sympy.pi / 2)),
                True,
            )
        if _holds(compare(b, "<="), scope):
            return (*without, True)
        turn = lag * sympy.sqrt(b**2 - a**2), sympy.acos(-a / b)
        is_positive, is_strong = compare(a + b, ">"), compare(b, ">", a)
        decays = all_of(
            is_positive, any_of(compare(b, "<=", a), all_of(is_strong, compare(turn[0], "<", turn[1])))
        )
        return decays, any_of(negative, all_of(is_positive, is_strong, compare(turn[0], ">", turn[1]))), True
    method.append(Step("If the frequency polynomial has no positive root, no delay changes stability."))
    uncrossed = all_of(*(compare(c, ">=") for c in found.frequency_polynomial(factor)))
    never_zero = compare(timely[-1], "!=")
    return all_of(without[0], uncrossed), any_of(negative, all_of(without[1], uncrossed, never_zero)), False


def _is_cooperative(found: Characteristic, scope: Scope) -> bool:
    """Whether each block of the equations that holds a delay has no negative coupling."""
    whole = sum((effect.applyfunc(abs) for effect in found.past), found.present.applyfunc(abs))
    couplings = []
    for rows in algebra.diagonal_blocks(whole):
        if delayed := [e for effect in found.past for e in effect.extract(rows, rows) if e != 0]:
            couplings += [*delayed, *(found.present[i, j] for i in rows for j in rows if i != j)]
    return _holds(all_of(*(compare(each, ">=") for each in couplings)), scope)


def hopf(entry: Entry, scope: Scope, system: System) -> Claim:
    if "iff" in entry.keys or "only_if" in entry.keys:
        raise ComputationError('with a delay, a Hopf point recurs without end. State one of them with "if"')
    state, resting, _ = at_rest(entry.subject, scope)
    found = _linearized(system, state, scope)
    whole = found.written(sympy.Mul(*found.factors), ROOT)
    parameter = scope.variable(entry.keys["in"]) if "in" in entry.keys else None
    if parameter is not None and not all(_holds(goal.at({}), scope) for goal in resting):
        raise ComputationError(f"the state is no formula for the equilibrium as {parameter} varies")
    words: Words = [*named(entry.subject, scope), " has a simple pair of imaginary roots, and no root 0"]
    if "frequency" in entry.keys:
        frequency = scope.expression(entry.keys["frequency"])
        words += [", of frequency ", scope.names.shown(entry.keys["frequency"]), ","]
    else:
        frequency = _only_frequency(found)
    known = _solved(entry, scope, found)
    frequency = frequency.xreplace(known)

    def on_axis(function: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
        """Real and imaginary parts, with the frequency kept apart so that SymPy takes it for real."""
        omega = sympy.Dummy(real=True)
        parts = sympy.expand(function.xreplace({ROOT: sympy.I * omega}))
        waves = {
            e: sympy.cos(e.args[0] / sympy.I) + sympy.I * sympy.sin(e.args[0] / sympy.I)
            for e in parts.atoms(sympy.exp)
            if e.has(omega)
        }
        parts = sympy.expand(parts.xreplace(waves))
        real = parts.xreplace({sympy.I: sympy.S.Zero})
        both = (
            part.xreplace(known | {omega: frequency})
            for part in (real, sympy.expand((parts - real) / sympy.I))
        )
        simplest = [
            part.replace(
                lambda e: isinstance(e, sympy.cos | sympy.sin), lambda e: e.func(sympy.simplify(e.args[0]))
            )
            for part in both
        ]
        return simplest[0], simplest[1]

    (real, imaginary), (a, b) = on_axis(whole), on_axis(whole.diff(ROOT))
    goals = [
        *(replace(goal, is_prerequisite=True) for goal in resting if not _holds(goal.at({}), scope)),
        Goal("The frequency is positive", compare(frequency, ">")),
        Goal("The real part of the characteristic equation holds", compare(real, "==")),
        Goal("Its imaginary part holds", compare(imaginary, "==")),
        Goal("The pair is simple", any_of(compare(a, "!="), compare(b, "!="))),
        Goal("Zero is no root", compare(whole.xreplace({ROOT: sympy.S.Zero}).xreplace(known), "!=")),
    ]
    if parameter is not None:
        c, d = on_axis(whole.diff(parameter))
        goals.append(
            Goal("The pair crosses with non-zero speed", compare(algebra.factor(a * c + b * d), "!="))
        )
        words += [" that crosses as ", parameter, " varies,"]
    method = _described(found)
    scope.fixed |= known
    scope.move_to(state)
    return conditional(Claim(words, goals, method), entry, scope)


def _only_frequency(found: Characteristic) -> sympy.Expr:
    """The one frequency at which a root can be imaginary, if the other factors have real roots."""
    delayed = [factor for factor in found.factors if found.lags_in(factor)]
    others = (sympy.degree(factor, ROOT) for factor in found.factors if factor not in delayed)
    if len(delayed) == 1 == len(found.lags_in(delayed[0])) and all(degree == 1 for degree in others):
        polynomial = found.frequency_polynomial(delayed[0])
        if len(polynomial) == 2:
            return sympy.sqrt(-polynomial[1])
    raise ComputationError('the frequency has no single formula. Give it, with frequency = "..."')


def _solved(entry: Entry, scope: Scope, found: Characteristic) -> dict[sympy.Symbol, sympy.Expr]:
    """An equation in the claim's condition, solved for a delay. The sines and cosines then simplify."""
    parts = conjuncts(scope.condition(entry.keys["if"])) if "if" in entry.keys else ()
    for gap in (part.difference for part in parts if isinstance(part, Comparison) and part.signs == ZERO):
        for name in sorted(sympy.Tuple(*found.lags).free_symbols & gap.free_symbols, key=str):
            if not (slope := gap.diff(name)).has(name) and _holds(compare(slope, "!="), scope):
                return {name: -gap.xreplace({name: sympy.S.Zero}) / slope}
    return {}


KINDS: dict[str, Callable[[Entry, Scope, System], Claim]] = {
    "characteristic": characteristic,
    "stable": stability,
    "unstable": stability,
    "hopf": hopf,
}
AT_REST = ("equilibrium", "equilibria", "R0", "identity", "inequality", "increasing", "decreasing", "value")
"""The kinds that mean the same for the ODE with the same equilibria."""
