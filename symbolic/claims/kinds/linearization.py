"""Claims about the Jacobian matrix: its entries, characteristic polynomial, eigenvalues and eigenvectors."""

from itertools import count, product

import mpmath
import sympy

from symbolic import algebra
from symbolic.algebra.sizes import size
from symbolic.analysis import equilibria
from symbolic.claims.definedness import has_switch
from symbolic.claims.evaluation import Evaluator
from symbolic.claims.goals import Claim, Goal, Point, Words
from symbolic.claims.kinds.common import conditional, listed, place_of
from symbolic.claims.names import IMAGINARY, State
from symbolic.claims.scope import Scope
from symbolic.claims.written import Entry, Written
from symbolic.errors import suggestion
from symbolic.signs.formulas import Formula, Step, all_of, any_of, compare, implies, negation
from symbolic.system import symbol

_LONGEST_UNNAMED = 6


def jacobian_at(state: State, written: Written, scope: Scope) -> sympy.Matrix:
    system = scope.autonomous(written)
    if any(has_switch(equation, *system.states) for equation in system.equations):
        raise written.error(
            "the equations have a switch, so they may have no derivative. Write one branch as a model."
        )
    # The derivative of x^n comes as n x^n/x, which has no value at 0 until the powers are merged.
    merged = equilibria.jacobian(system).applyfunc(
        lambda e: e if e.is_rational_function() else sympy.powsimp(e)
    )
    return merged.applyfunc(lambda entry: scope.recorded(entry.xreplace(state), written))


def eigenvalue_name(scope: Scope) -> sympy.Symbol:
    return symbol(next(name for name in ("lambda", "z", "lambda'") if name not in scope.names))


def named_factors(factors: list[list[sympy.Expr]], scope: Scope) -> tuple[list[list[sympy.Expr]], State]:
    """The factors with a name in place of each long coefficient, and the values of the names."""
    fresh = (symbol(name) for k in count(1) if (name := f"c{k}") not in scope.names)
    long = dict.fromkeys(c for factor in factors for c in factor if size(c) > _LONGEST_UNNAMED)
    names = dict(zip(long, fresh, strict=False))
    return [[names.get(c, c) for c in factor] for factor in factors], {name: c for c, name in names.items()}


def factors_described(factors: list[list[sympy.Expr]], values: State, scope: Scope) -> list[Step]:
    polynomials = [algebra.from_coefficients(factor, eigenvalue_name(scope)) for factor in factors]
    lead = "The characteristic polynomial of the Jacobian " + (
        "is" if len(factors) == 1 else "has the factors"
    )
    return [
        Step(lead, sympy.Tuple(*polynomials)),
        *(Step("with", sympy.Eq(name, value, evaluate=False), 1) for name, value in values.items()),
    ]


def eigenvalues_at(matrix: sympy.Matrix, point: Point) -> list[complex]:
    """Rounded eigenvalues, for the reader. No proof or refutation rests on them."""
    values = Evaluator(point)
    with mpmath.workdps(60):
        numbers = mpmath.matrix([[values.approximate(entry) for entry in row] for row in matrix.tolist()])
        roots = [numbers[0, 0]] if matrix.rows == 1 else mpmath.eig(numbers, right=False)
        noise = mpmath.mnorm(numbers, 1) * mpmath.mpf(10) ** -25
        return [complex(mpmath.chop(z.real, noise), mpmath.chop(z.imag, noise)) for z in roots]


def eigenvalues_described(matrix: sympy.Matrix, point: Point) -> list[Step]:
    roots = sorted(eigenvalues_at(matrix, point), key=lambda z: (-z.real, -z.imag))
    return [Step("The eigenvalues there are", sympy.Tuple(*(sympy.N(z, 7) for z in roots)))]


def _linearized(entry: Entry, scope: Scope) -> tuple[sympy.Matrix, Words]:
    scope.autonomous(entry.subject)
    state, where = place_of(entry, scope)
    return jacobian_at(state, entry.keys.get("at", entry.subject), scope), where


def _compared(label: str, claimed: sympy.Expr, derived: sympy.Expr) -> Goal:
    return Goal(label, compare(claimed, "==", derived), is_comparison=True)


def jacobian(entry: Entry, scope: Scope) -> Claim:
    matrix, where = _linearized(entry, scope)
    state, names = place_of(entry, scope)[0], scope.model.state_names
    cells = _cells(entry.subject, scope)
    goals = [
        _compared(f"Entry ({names[i]}, {names[j]})", scope.expression(cell, state), matrix[i, j])
        for (i, j), cell in cells.items()
    ]
    if entry.subject.is_list:
        words: Words = [
            " is ",
            sympy.ImmutableMatrix(len(names), len(names), list(map(scope.names.shown, cells.values()))),
        ]
    else:
        words = [
            " has ",
            *[
                p
                for (i, j), c in cells.items()
                for p in (", ", scope.names.shown(c), f" in row {names[i]} and column {names[j]}")
            ][1:],
        ]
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
    matrix, where = _linearized(entry, scope)
    state, written, degree = place_of(entry, scope)[0], entry.subject, matrix.rows
    numbers = [str(k) for k in range(1, degree + 1)]
    if written.is_list and len(written.value) != degree:
        raise written.error(f"give the {degree} coefficients that follow the leading 1.")
    given = (
        dict(zip(numbers, written.items(), strict=True))
        if written.is_list
        else written.table('{ 1 = "..." }')
    )
    if not given or not set(given) <= set(numbers):
        raise written.error(
            f"the keys are the numbers 1 to {degree}, with 1 for the coefficient after the leading one."
        )
    derived, z = algebra.characteristic_coefficients(matrix), eigenvalue_name(scope)
    goals = [
        _compared(f"Coefficient {k}", scope.expression(item, state), derived[int(k)])
        for k, item in given.items()
    ]
    words = [
        part
        for k, item in given.items()
        for part in (
            ", ",
            scope.names.shown(item),
            *(
                [" as the coefficient of ", z ** (degree - int(k))]
                if int(k) < degree
                else [" as its constant term"]
            ),
        )
    ]
    return conditional(
        Claim(["The characteristic polynomial", *where, " has ", *words[1:]], goals), entry, scope
    )


def characteristic(entry: Entry, scope: Scope) -> Claim:
    matrix, where = _linearized(entry, scope)
    name = (
        entry.keys["in"].name()
        if "in" in entry.keys
        else "λ"
        if "λ" in str(entry.subject.value)
        else "lambda"
    )
    if name in scope.names:
        raise entry.subject.error(
            f'the name "{name}" is taken. Name the variable of the polynomial, as in: in = "z".'
        )
    scope.names.offer(name, symbol(name))
    claimed = algebra.coefficients(scope.expression(entry.subject, place_of(entry, scope)[0]), symbol(name))
    if claimed is None:
        raise entry.subject.error(f"this is not a polynomial in {name}. Write det({name} I - J).")
    # Both det(zI - J) and det(J - zI) are in common use.
    claimed = [-c for c in claimed] if claimed[0] == -1 and matrix.rows % 2 else claimed
    derived = algebra.characteristic_coefficients(matrix)
    degree = max(len(claimed), len(derived))
    pairs = zip(*([sympy.S.Zero] * (degree - len(p)) + p for p in (claimed, derived)), strict=True)
    goals = [_compared(f"The coefficient of degree {degree - 1 - k}", *pair) for k, pair in enumerate(pairs)]
    return conditional(
        Claim(["The characteristic polynomial", *where, " is ", scope.names.shown(entry.subject)], goals),
        entry,
        scope,
    )


def eigenvalues(entry: Entry, scope: Scope) -> Claim:
    matrix, where = _linearized(entry, scope)
    items, state = entry.subject.items(), place_of(entry, scope)[0]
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
    matrix, where = _linearized(entry, scope)
    state = place_of(entry, scope)[0]
    root = scope.complex_expression(entry.subject, state)
    statement = [scope.names.shown(entry.subject), " is an eigenvalue", *where]
    if "eigenvector" not in entry.keys:
        residuals = [
            algebra.from_coefficients(factor, root) for factor in algebra.characteristic_factors(matrix)
        ]
        goals = [
            Goal(
                "It is a root of the characteristic polynomial",
                _vanishes(sympy.Mul(*residuals), entry.subject),
            )
        ]
        return conditional(_about_spectrum(statement, goals, matrix, scope), entry, scope)
    written = entry.keys["eigenvector"]
    items = scope.names.by_state(written)
    vector = sympy.Matrix([scope.complex_expression(item, state) for item in items.values()])
    goals = [Goal("The vector is not zero", any_of(*(negation(_vanishes(v, written)) for v in vector)))]
    for x, image, part in zip(items, matrix * vector, vector, strict=True):
        goals.append(
            Goal(
                f"In row {x}, the Jacobian times the vector is the eigenvalue times the vector",
                _vanishes(image - root * part, written),
            )
        )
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
