"""The claim that a formula is the basic reproduction number, the spectral radius of F V⁻¹.

F and V come from the analysis, but its formula for R0 is not used: the claimed one is tested as a root.
"""

import sympy

from symbolic import algebra
from symbolic.analysis.groundwork.hurwitz import to_half_plane
from symbolic.analysis.groundwork.setting import Setting
from symbolic.analysis.invasion.reproduction import (
    find_invasion,
    infection_matrices,
    next_generation_matrix,
    nonzero_factors,
)
from symbolic.claims import spectra
from symbolic.claims.evaluation import Evaluator
from symbolic.claims.goals import Claim, Goal, Point
from symbolic.claims.kinds.common import compared, place_of, state_equation
from symbolic.claims.kinds.equilibria import at_rest
from symbolic.claims.kinds.linearization import merged_jacobian
from symbolic.claims.reading.definedness import reals_kept
from symbolic.claims.reading.names import State
from symbolic.claims.reading.scope import Scope
from symbolic.claims.reading.written import Entry
from symbolic.claims.trials import Search
from symbolic.signs import prove
from symbolic.signs.formulas import Formula, Step, all_of, compare, conjuncts, implies, rewritten, symbols_of
from symbolic.signs.functions import decided_if_constant

_LINES = 24
_OPEN_SPLIT = (
    "The formula differs from the R0 of the inferred F and V, but seems to pass 1 exactly when that does, so "
    'it may count generations in another way. Say which terms are new infections, with "new_infections".'
)
_OPEN_STATE = (
    "The formula differs from the R0 found, but the model has many disease-free states, and that R0 is for "
    'the one its initial state picks. Name the state, with "at".'
)


def reproduction_number(entry: Entry, scope: Scope) -> Claim:
    new, state, is_one_of_many = _infections(entry, scope)
    goals: list[Goal] = []
    if "at" in entry.keys:
        state, goals, is_real = at_rest(entry.keys["at"], scope)
        is_empty = (compare(state[x], "==") for x in new)
        goals.append(Goal("The state is free of disease", all_of(is_real, *is_empty)))
    F, V = (
        matrix.applyfunc(lambda e: algebra.factor(scope.recorded(e.xreplace(state), entry.subject)))
        for matrix in infection_matrices(scope.system, new)
    )
    if F.is_zero_matrix or algebra.determinant(V) == 0:
        raise entry.subject.error('F is zero or V is singular. Check "infected" and "new_infections".')
    K = next_generation_matrix(F, V).applyfunc(lambda e: scope.recorded(e, entry.subject))
    _require_meaning(state, list(new), F, V, scope)
    claimed = scope.expression(entry.subject)
    a = algebra.product_coefficients(nonzero_factors(K) or [[sympy.S.One, sympy.S.Zero]])
    goals += _radius_goals(claimed, a, scope)

    def doubt(_: Point) -> str:
        if is_one_of_many and "at" not in entry.keys:
            return _OPEN_STATE
        return "" if "new_infections" in entry.keys or _thresholds_differ(claimed, a, scope) else _OPEN_SPLIT

    method = [
        Step("The infected compartments are", sympy.Tuple(*new)),
        Step("The disease-free state is", state_equation(state)),
        Step("F is", F.as_immutable()),
        Step("V is", V.as_immutable()),
        Step("K, which is F times the inverse of V, is", K.as_immutable()),
    ]
    _, where = place_of(entry, scope)
    statement = ["The basic reproduction number", *where, " is ", scope.names.shown(entry.subject)]
    return Claim(
        statement,
        goals,
        method,
        lambda: _derived(a),
        doubt=doubt,
        states=lambda _: [state],
        new_infections=new,
    )


def _require_meaning(
    state: State, infected: list[sympy.Symbol], F: sympy.Matrix, V: sympy.Matrix, scope: Scope
) -> None:
    """The hypotheses under which F V⁻¹ is a next-generation matrix (van den Driessche and Watmough 2002)."""
    system = scope.system
    others = [k for k, x in enumerate(system.states) if x not in infected]
    without_disease = merged_jacobian(system).extract(others, others).xreplace(state)
    factors = algebra.characteristic_factors(without_disease)
    factors = [to_half_plane(factor) for factor in factors] if system.kind == "map" else factors
    transfers = [-entry for (i, j), entry in V.todok().items() if i != j]
    needs: dict[str, list[Formula]] = {
        "the disease-free state must be real and not negative": [
            need for value in state.values() for need in (*reals_kept(value), compare(value, ">="))
        ],
        "the disease-free state must be stable in the absence of infection": list(map(_none_grows, factors)),
        "no flow into an infected compartment may be negative": [compare(e, ">=") for e in (*F, *transfers)],
        "the infected compartments must empty without new infections": [
            compare(algebra.determinant(V[:k, :k]), ">") for k in range(1, V.rows + 1)
        ],
    }
    for reason, formulas in needs.items():
        parts = conjuncts(rewritten(all_of(*formulas), decided_if_constant))
        scope.limits |= {part: reason for part in parts if part not in scope.limits}


def _none_grows(a: spectra.Coefficients) -> Formula:
    """A neutral eigenvalue is allowed in a linear factor, as on a line of disease-free states."""
    return compare(a[0] * a[1], ">=") if len(a) == 2 else spectra.all_to_the_left(a)


def _infections(entry: Entry, scope: Scope) -> tuple[State, State, bool]:
    """New infections by compartment, a disease-free state, and whether the model has others like it."""
    scope.autonomous(entry.subject)
    items = entry.keys["infected"].some_items() if "infected" in entry.keys else []
    infected = list(map(scope.names.state_variable, items))
    new = None
    if "new_infections" in entry.keys:
        written = entry.keys["new_infections"]
        new = {x: scope.expression(item) for x, item in scope.names.by_state(written, complete=False).items()}
        scope.forget_needs()
        if infected and not set(new) <= set(infected):
            raise written.error('a compartment here is not among "infected". List it there too.')
    setting = Setting(scope.with_numbers(scope.system))
    invasion = find_invasion(setting, list(dict.fromkeys(infected)), new)
    scope.fix(dict.fromkeys(invasion.zeroed, sympy.S.Zero))
    values = [value.xreplace(setting.totals).xreplace(scope.fixed) for value in invasion.state]
    state = dict(zip(scope.model.states, values, strict=True))
    return dict(invasion.new_infections), state, bool(setting.laws or invasion.chosen)


def _thresholds_differ(claimed: sympy.Expr, a: spectra.Coefficients, scope: Scope) -> bool:
    """Whether some point has the claimed number below 1 and the derived one not, or the other way round."""
    below = compare(claimed, "<", 1), all_of(*(compare(d, ">") for d in _derivatives(a, sympy.S.One)))
    same = all_of(implies(*below), implies(*below[::-1]))
    given = scope.assumptions(symbols_of(same))
    variables = sorted(symbols_of(same) | symbols_of(given), key=str)
    points = Search(variables, given, same, scope.model.exact_values()).points(_LINES)
    return any(Evaluator(point).truth(same) is False for point in points)


def _derivatives(a: spectra.Coefficients, place: sympy.Expr) -> list[sympy.Expr]:
    z = sympy.Dummy()
    return [algebra.from_coefficients(a, z).diff(z, k).xreplace({z: place}) for k in range(len(a) - 1)]


def _radius_goals(claimed: sympy.Expr, a: spectra.Coefficients, scope: Scope) -> list[Goal]:
    """The spectral radius of a non-negative matrix is its greatest real eigenvalue (Perron and Frobenius).

    K is non-negative wherever it has a meaning. That is the one root of the characteristic polynomial at
    which no derivative is negative.
    """
    if len(a) == 2:
        is_signed = prove(compare(a[1], "<="), [scope.assumptions(a[1].free_symbols)])
        radius = -a[1] if is_signed else sympy.Abs(a[1], evaluate=False)
        return [compared("K has one eigenvalue besides 0", claimed, radius)]
    value, *slopes = _derivatives(a, claimed)
    greatest = all_of(compare(claimed, ">="), *(compare(slope, ">=") for slope in slopes))
    reason = "No derivative of the characteristic polynomial is negative there."
    return [
        Goal("It is an eigenvalue of K", compare(value, "==")),
        Goal("No eigenvalue is greater", greatest, routes=[(reason, greatest)]),
    ]


def _derived(a: spectra.Coefficients) -> list[Step]:
    if len(a) == 2:
        return []
    if len(a) == 3:
        return [Step("Derived:", (-a[1] + sympy.sqrt(algebra.factor(a[1] ** 2 - 4 * a[2]))) / 2)]
    return [Step("Derived: the greatest root of", algebra.from_coefficients(a, sympy.Symbol("z")))]
