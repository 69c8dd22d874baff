"""Claims about the Jacobian matrix: its entries, characteristic polynomial, eigenvalues and eigenvectors."""

from itertools import count, product

import sympy

from symbolic import algebra
from symbolic.algebra.sizes import size
from symbolic.analysis.groundwork import equilibria, numbers
from symbolic.claims.evaluation import Evaluator
from symbolic.claims.goals import Claim, Goal, Point, Words
from symbolic.claims.kinds.common import compared, conditional, listed, place_of, separated
from symbolic.claims.reading.definedness import has_switch, jumps_avoided
from symbolic.claims.reading.names import IMAGINARY, State
from symbolic.claims.reading.scope import Scope
from symbolic.claims.reading.written import Entry, Written
from symbolic.errors import suggestion
from symbolic.signs.formulas import (
    Formula,
    Step,
    all_of,
    any_of,
    compare,
    equation,
    implies,
    mapped,
    negation,
)
from symbolic.system import System, symbol

_LONGEST_UNNAMED = 6


def jacobian_at(state: State, written: Written, scope: Scope) -> sympy.Matrix:
    system = scope.autonomous(written)
    if any(has_switch(equation, *system.states) for equation in system.equations):
        raise written.error(
            "the equations have a switch, so they may have no derivative. Write one branch as a model."
        )
    unbroken = (need for f in system.equations if f.has(sympy.atan2) for need in jumps_avoided(f))
    scope.require(mapped(need, lambda side: side.xreplace(state)) for need in unbroken)
    return merged_jacobian(system).applyfunc(lambda entry: scope.recorded(entry.xreplace(state), written))


def merged_jacobian(system: System) -> sympy.Matrix:
    """With the powers of each base merged: x^n/x has no value at 0, where x^(n - 1) may have one."""
    return equilibria.jacobian(system).applyfunc(
        lambda e: e if e.is_rational_function() else sympy.powsimp(e)
    )


def _eigenvalue_name(scope: Scope) -> sympy.Symbol:
    return symbol(next(name for name in ("lambda", "z", "lambda'") if name not in scope.names))


def named_factors(factors: list[list[sympy.Expr]], scope: Scope) -> tuple[list[list[sympy.Expr]], State]:
    """The factors with a name in place of each long coefficient, and the values of the names."""
    fresh = (symbol(name) for k in count(1) if (name := f"c{k}") not in scope.names)
    long = dict.fromkeys(c for factor in factors for c in factor if size(c) > _LONGEST_UNNAMED)
    names = dict(zip(long, fresh, strict=False))
    return [[names.get(c, c) for c in factor] for factor in factors], {name: c for c, name in names.items()}


def factors_described(factors: list[list[sympy.Expr]], values: State, scope: Scope) -> list[Step]:
    polynomials = [algebra.from_coefficients(factor, _eigenvalue_name(scope)) for factor in factors]
    verb = "is" if len(factors) == 1 else "has the factors"
    lead = f"The characteristic polynomial of the Jacobian {verb}"
    return [
        Step(lead, sympy.Tuple(*polynomials)),
        *(Step("with", equation(name, value), 1) for name, value in values.items()),
    ]


def eigenvalues_at(matrix: sympy.Matrix, point: Point) -> list[complex]:
    """Rounded eigenvalues. They may describe a refutation or withhold it, but never make one."""
    return numbers.eigenvalues(matrix.applyfunc(Evaluator(point).approximate))[0]


def eigenvalues_described(matrix: sympy.Matrix, point: Point) -> list[Step]:
    roots = sorted(eigenvalues_at(matrix, point), key=lambda z: (-z.real, -z.imag))
    return [Step("The eigenvalues there are", sympy.Tuple(*(sympy.N(z, 7) for z in roots)))]


def _linearized(entry: Entry, scope: Scope) -> tuple[sympy.Matrix, State, Words]:
    """The Jacobian at the entry's state, that state, and the words for it."""
    scope.autonomous(entry.subject)
    state, where = place_of(entry, scope)
    return jacobian_at(state, entry.keys.get("at", entry.subject), scope), state, where


def jacobian(entry: Entry, scope: Scope) -> Claim:
    matrix, state, where = _linearized(entry, scope)
    names, cells = scope.model.state_names, _cells(entry.subject, scope)
    goals = [
        compared(
            f"Entry ({names[i]}, {names[j]})", scope.expression(cell, state, is_local=True), matrix[i, j]
        )
        for (i, j), cell in cells.items()
    ]
    shown = {place: scope.names.shown(cell) for place, cell in cells.items()}
    if entry.subject.is_list:
        words: Words = [" is ", sympy.ImmutableMatrix(len(names), len(names), list(shown.values()))]
    else:
        entries = ([cell, f" in row {names[i]} and column {names[j]}"] for (i, j), cell in shown.items())
        words = [" has ", *separated(entries)]
    return conditional(Claim(["The Jacobian", *where, *words], goals), entry, scope)


def _cells(written: Written, scope: Scope) -> dict[tuple[int, int], Written]:
    names = scope.model.state_names
    if written.is_list:
        rows = [row.items() for row in written.items()]
        if {len(rows), *map(len, rows)} != {len(names)}:
            raise written.error(
                f"give {len(names)} rows of {len(names)} entries, in the order {', '.join(names)}."
            )
        return {(i, j): cell for i, row in enumerate(rows) for j, cell in enumerate(row)}
    cells = {}
    for key, cell in written.table(f'{{ "{names[0]},{names[-1]}" = "..." }}, or give a list of rows').items():
        pair = [name.strip() for name in key.split(",")]
        if len(pair) != 2:
            raise cell.error(f'name a row and a column, as in "{names[0]},{names[-1]}".')
        if unknown := [name for name in pair if name not in names]:
            raise cell.error(f'"{unknown[0]}" is not a state. {suggestion(unknown[0], names)}')
        cells[names.index(pair[0]), names.index(pair[1])] = cell
    if not cells:
        raise written.error("the table is empty, so it states nothing. Give at least one entry.")
    return cells


def coefficients(entry: Entry, scope: Scope) -> Claim:
    matrix, state, where = _linearized(entry, scope)
    given, derived = _numbered(entry.subject, matrix.rows), algebra.characteristic_coefficients(matrix)
    goals = [
        compared(f"Coefficient {k}", scope.expression(item, state, is_local=True), derived[k])
        for k, item in given.items()
    ]

    def role(power: int) -> Words:
        return (
            [" as the coefficient of ", _eigenvalue_name(scope) ** power]
            if power
            else [" as its constant term"]
        )

    words = separated([scope.names.shown(item), *role(matrix.rows - k)] for k, item in given.items())
    return conditional(Claim(["The characteristic polynomial", *where, " has ", *words], goals), entry, scope)


def _numbered(written: Written, degree: int) -> dict[int, Written]:
    if written.is_list:
        if len(written.value) != degree:
            raise written.error(f"give the {degree} coefficients that follow the leading 1.")
        return dict(enumerate(written.items(), 1))
    given = written.table('{ 1 = "..." }')
    if not given or not set(given) <= {str(k) for k in range(1, degree + 1)}:
        raise written.error(
            f"the keys are the numbers 1 to {degree}, with 1 for the coefficient after the leading one."
        )
    return {int(k): item for k, item in given.items()}


def characteristic(entry: Entry, scope: Scope) -> Claim:
    matrix, state, where = _linearized(entry, scope)
    usual = "λ" if "λ" in str(entry.subject.value) else "lambda"
    name = entry.keys["in"].name() if "in" in entry.keys else usual
    if name in scope.names:
        raise entry.subject.error(
            f'the name "{name}" is taken. Name the variable of the polynomial, as in: in = "z".'
        )
    scope.names.offer(name, symbol(name))
    claimed = algebra.coefficients(scope.expression(entry.subject, state), symbol(name))
    if claimed is None:
        raise entry.subject.error(f"this is not a polynomial in {name}. Write det({name} I - J).")
    # Both det(zI - J) and det(J - zI) are in common use.
    claimed = [-c for c in claimed] if claimed[0] == -1 and matrix.rows % 2 else claimed
    derived = algebra.characteristic_coefficients(matrix)
    degree = max(len(claimed), len(derived))
    pairs = zip(*([sympy.S.Zero] * (degree - len(p)) + p for p in (claimed, derived)), strict=True)
    goals = [compared(f"The coefficient of degree {degree - 1 - k}", *pair) for k, pair in enumerate(pairs)]
    statement = ["The characteristic polynomial", *where, " is ", scope.names.shown(entry.subject)]
    return conditional(Claim(statement, goals), entry, scope)


def eigenvalues(entry: Entry, scope: Scope) -> Claim:
    matrix, state, where = _linearized(entry, scope)
    items = entry.subject.items()
    if len(items) != matrix.rows:
        raise entry.subject.error(
            f'list all {matrix.rows}, each as often as it occurs; for just one, write "eigenvalue".'
        )
    claimed = algebra.product_coefficients([[1, -scope.complex_expression(item, state)] for item in items])
    derived = algebra.characteristic_coefficients(matrix)
    goals = [
        Goal(
            f"They give coefficient {k} of the characteristic polynomial",
            _vanishes(claimed[k] - derived[k], entry.subject),
            is_legible=False,
        )
        for k in range(1, len(derived))
    ]
    statement = ["The eigenvalues", *where, " are ", *listed(entry.subject, scope)]
    return conditional(_about_spectrum(statement, goals, matrix, scope), entry, scope)


def eigenvalue(entry: Entry, scope: Scope) -> Claim:
    matrix, state, where = _linearized(entry, scope)
    root = scope.complex_expression(entry.subject, state)
    statement = [scope.names.shown(entry.subject), " is an eigenvalue", *where]
    if "eigenvector" not in entry.keys:
        factors = algebra.characteristic_factors(matrix)
        residual = sympy.Mul(*(algebra.from_coefficients(factor, root) for factor in factors))
        goals = [Goal("It is a root of the characteristic polynomial", _vanishes(residual, entry.subject))]
        return conditional(_about_spectrum(statement, goals, matrix, scope), entry, scope)
    written = entry.keys["eigenvector"]
    items = scope.names.by_state(written)
    vector = sympy.Matrix([scope.complex_expression(item, state) for item in items.values()])
    goals = [Goal("The vector is not zero", any_of(*(negation(_vanishes(v, written)) for v in vector)))]
    for x, image, part in zip(items, matrix * vector, vector, strict=True):
        label = f"In row {x}, the Jacobian times the vector is the eigenvalue times the vector"
        goals.append(Goal(label, _vanishes(image - root * part, written)))
    statement += [", with the eigenvector ", sympy.Tuple(*map(scope.names.shown, items.values()))]
    claim = _about_spectrum(statement, goals, matrix, scope)
    claim.derived = lambda: [
        Step("The Jacobian times the vector is", sympy.Tuple(*map(algebra.factor, matrix * vector)))
    ]
    return conditional(claim, entry, scope)


def _about_spectrum(statement: Words, goals: list[Goal], matrix: sympy.Matrix, scope: Scope) -> Claim:
    def derived() -> list[Step]:
        factors = algebra.characteristic_factors(matrix)
        if any(len(factor) > 3 for factor in factors):
            return factors_described(*named_factors(factors, scope), scope)
        roots = [root for a in factors for root in (algebra.quadratic_roots(*a) if len(a) == 3 else [-a[1]])]
        return [Step("Derived: the eigenvalues are", sympy.Tuple(*roots))]

    return Claim(statement, goals, derived=derived, at_point=lambda p: eigenvalues_described(matrix, p))


def _vanishes(expression: sympy.Expr, written: Written) -> Formula:
    """That a complex expression is zero, with a case for the sign under each square root."""
    roots = [p for p in expression.atoms(sympy.Pow) if p.exp.is_Rational and p.exp.q == 2]
    radicands = sorted({root.base for root in roots if not root.base.is_nonnegative}, key=sympy.count_ops)
    if not radicands and not expression.has(IMAGINARY):
        return compare(expression, "==")
    cases = []
    for signs in product((">=", "<"), repeat=len(radicands)):
        negative = {u for u, sign in zip(radicands, signs, strict=True) if sign == "<"}
        turned = {r: (IMAGINARY * sympy.sqrt(-r.base)) ** r.exp.p for r in roots if r.base in negative}
        terms = algebra.coefficients(algebra.numerator(expression.xreplace(turned)), IMAGINARY)
        if terms is None:
            raise written.error("write each complex number as a + b*i, with i inside no function or root.")
        parts = [sympy.Add(*(c * (-1) ** k for k, c in enumerate(terms[::-1][odd::2]))) for odd in (0, 1)]
        when = all_of(*map(compare, radicands, signs))
        cases.append(implies(when, all_of(*(compare(part, "==") for part in parts))))
    return all_of(*cases)
