"""Factoring, elimination and linear algebra on SymPy expressions, by way of `symbolic.fractions`.

With a dozen parameters these are far quicker than SymPy's functions of the same names. Each raises
OutOfBudget when its operands grow too large, and ZeroDivisionError for a denominator that is zero.
"""

from collections.abc import Sequence

import sympy

from symbolic.fractions import Fraction, Fractions

_SMALL_RESULTANT = 600


def has_radicals(expression: sympy.Expr) -> bool:
    return any(power.exp.is_Rational and not power.exp.is_Integer for power in expression.atoms(sympy.Pow))


def _settled(expression: sympy.Expr) -> sympy.Expr:
    """The expression with the powers of its radicals multiplied out, which SymPy does on the way back."""
    for _ in range(2):
        if not has_radicals(expression):
            break
        expression = cancel(expression)
    return expression


def cancel(expression: sympy.Expr) -> sympy.Expr:
    """One expanded numerator over one expanded denominator, with no common factor."""
    field = Fractions([expression])
    fraction = field(expression)
    return field.expanded(fraction.numerator) / field.expanded(fraction.denominator)


def is_zero(expression: sympy.Expr) -> bool:
    """True only for an expression that is identically zero. False may hide an identity between functions."""
    expression = _settled(expression)
    return not Fractions([expression])(expression)


def factors(expression: sympy.Expr) -> tuple[sympy.Rational, list[tuple[sympy.Expr, int]]]:
    """A number and the irreducible factors with their powers, which are negative in the denominator."""
    expression = _settled(expression)
    field = Fractions([expression])
    return field.factors(field(expression))


def factor(expression: sympy.Expr) -> sympy.Expr:
    number, found = factors(expression)
    return sympy.Mul(number, *(part**power for part, power in found))


def divides(polynomial: sympy.Expr, expression: sympy.Expr) -> bool:
    """Whether a polynomial is a factor of an expression's numerator."""
    field = Fractions([polynomial, expression])
    return bool(divmod(field(expression).numerator, field(polynomial).numerator)[1].is_zero())


def numerator(expression: sympy.Expr) -> sympy.Expr:
    """The expanded numerator in lowest terms, up to a constant factor."""
    field = Fractions([expression])
    return field.expanded(field(expression).numerator)


def coefficients(expression: sympy.Expr, variable: sympy.Expr) -> list[sympy.Expr] | None:
    """The factored coefficients, highest power first; None if it is not a polynomial in the variable."""
    field = Fractions([expression, variable])
    fraction = field(expression)
    if variable not in field.variables or any(v != variable and v.has(variable) for v in field.variables):
        return None
    if len(field.coefficients(fraction.denominator, variable)) > 1:
        return None
    below = field.whole(fraction.denominator)
    return [field.factored(field.whole(c) / below) for c in field.coefficients(fraction.numerator, variable)]


def solve_linear(expression: sympy.Expr, variable: sympy.Expr) -> sympy.Expr | None:
    """The value of a variable at which the expression vanishes, if its numerator is linear in it."""
    found = coefficients(numerator(expression), variable)
    return factor(-found[1] / found[0]) if found is not None and len(found) == 2 else None


def _in_powers(field: Fractions, polynomial: object, variable: sympy.Expr) -> list[Fraction]:
    return _stripped([field.whole(c) for c in field.coefficients(polynomial, variable)])


def _stripped(polynomial: list[Fraction]) -> list[Fraction]:
    return polynomial[next((i for i, c in enumerate(polynomial) if c), len(polynomial)) :]


def _remainder(dividend: list[Fraction], divisor: list[Fraction]) -> list[Fraction]:
    while len(dividend) >= len(divisor):
        ratio = dividend[0] / divisor[0]
        head = [a - ratio * b for a, b in zip(dividend[1:], divisor[1:], strict=False)]
        dividend = _stripped(head + dividend[len(divisor) :])
    return dividend


def remainder(expression: sympy.Expr, polynomial: sympy.Expr, variable: sympy.Expr) -> sympy.Expr:
    """An expression that has the same value at each root of the polynomial, with lower powers of it."""
    field = Fractions([expression, polynomial, variable])
    divisor = _in_powers(field, field(polynomial).numerator, variable)

    def reduced(part: object) -> Fraction:
        value = field(0)
        for coefficient in _remainder(_in_powers(field, part, variable), divisor):
            value = value * field(variable) + coefficient
        return value

    fraction = field(expression)
    return field.factored(reduced(fraction.numerator) / reduced(fraction.denominator))


def resultant(first: sympy.Expr, second: sympy.Expr, variable: sympy.Expr) -> sympy.Expr:
    """The resultant of the two numerators, factored: it vanishes where they share a root.

    Euclid's algorithm goes in small steps that a budget can interrupt; FLINT's own resultant would not,
    and is used only where it is sure to be quick.
    """
    field = Fractions([first, second, variable])
    pair = [field(expression).numerator for expression in (first, second)]
    if len(field.variables) <= 2 and 0 < pair[0].total_degree() * pair[1].total_degree() <= _SMALL_RESULTANT:
        return field.factored(field.whole(pair[0].resultant(pair[1], field.variables.index(variable))))
    left, right = (_in_powers(field, polynomial, variable) for polynomial in pair)
    result = field(1)
    while len(right) > 1 and left:
        rest = _remainder(left, right)
        result *= right[0] ** (len(left) - len(rest)) * (-1) ** ((len(left) - 1) * (len(right) - 1))
        left, right = right, rest
    return field.factored(result * right[0] ** (len(left) - 1)) if left and right else sympy.S.Zero


def solve_fractions(
    matrix: Sequence[Sequence[Fraction]], right: Sequence[Sequence[Fraction]]
) -> list[list[Fraction]]:
    """X with matrix · X = right, by Gauss-Jordan elimination on the shortest pivots."""
    size = len(matrix)
    rows = [[*row, *extra] for row, extra in zip(matrix, right, strict=True)]
    for k in range(size):
        candidates = [i for i in range(k, size) if rows[i][k]]
        if not candidates:
            raise ZeroDivisionError("the matrix is singular")
        best = min(candidates, key=lambda i: len(rows[i][k]))
        rows[k], rows[best] = rows[best], rows[k]
        rows[k] = [entry / rows[k][k] for entry in rows[k]]
        for i in range(size):
            if i != k and rows[i][k]:
                rows[i] = [a - rows[i][k] * b if b else a for a, b in zip(rows[i], rows[k], strict=True)]
    return [row[size:] for row in rows]


def to_fractions(field: Fractions, matrix: sympy.Matrix) -> list[list[Fraction]]:
    return [[field(entry) for entry in row] for row in matrix.tolist()]


def solve_matrix(matrix: sympy.Matrix, right: sympy.Matrix) -> sympy.Matrix:
    """X with matrix · X = right, each entry factored."""
    field = Fractions([*matrix, *right])
    solution = solve_fractions(to_fractions(field, matrix), to_fractions(field, right))
    return sympy.Matrix([[field.factored(entry) for entry in row] for row in solution])


def null_space(matrix: sympy.Matrix) -> dict[int, sympy.Matrix]:
    """A basis of the vectors that a matrix sends to zero.

    Each is keyed by a place where it is 1 and the others are 0. These places are as late as they can be.
    """
    field = Fractions(matrix)
    rows = to_fractions(field, matrix)
    pivots: dict[int, int] = {}
    for column in range(matrix.cols):
        candidates = [i for i, row in enumerate(rows) if row[column] and i not in pivots.values()]
        if not candidates:
            continue
        k = pivots[column] = min(candidates, key=lambda i: len(rows[i][column]))
        rows[k] = [entry / rows[k][column] for entry in rows[k]]
        for i, row in enumerate(rows):
            if i != k and row[column]:
                rows[i] = [a - row[column] * b if b else a for a, b in zip(row, rows[k], strict=True)]

    def entry(free: int, j: int) -> sympy.Expr | int:
        return field.factored(-rows[pivots[j]][free]) if j in pivots else int(j == free)

    places = (column for column in range(matrix.cols) if column not in pivots)
    return {free: sympy.Matrix([entry(free, j) for j in range(matrix.cols)]) for free in places}


def null_vector(matrix: sympy.Matrix) -> sympy.Matrix:
    """The one direction that a matrix sends to zero, or ZeroDivisionError if there is not just one."""
    basis = list(null_space(matrix).values())
    if len(basis) != 1:
        raise ZeroDivisionError(f"the null space has dimension {len(basis)}")
    return basis[0]


def characteristic_fractions(field: Fractions, matrix: Sequence[Sequence[Fraction]]) -> list[Fraction]:
    """The coefficients 1, a1, ..., an of det(λI - matrix), by Berkowitz's division-free recursion."""

    def dot(left: Sequence[Fraction], right: Sequence[Fraction]) -> Fraction:
        return sum((a * b for a, b in zip(left, right, strict=False) if a and b), field(0))

    found = [field(1)]
    for k, row in enumerate(matrix):
        column, toeplitz = [matrix[i][k] for i in range(k)], [field(1), -row[k]]
        for step in range(k):
            toeplitz.append(-dot(row, column))
            if step < k - 1:
                column = [dot(matrix[i], column) for i in range(k)]
        found = [dot(toeplitz[i::-1], found) for i in range(k + 2)]
    return found


def determinant(matrix: sympy.Matrix) -> sympy.Expr:
    field = Fractions(matrix)
    return field.factored(characteristic_fractions(field, to_fractions(field, -matrix))[-1])
