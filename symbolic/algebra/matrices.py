"""Linear systems, null spaces and characteristic polynomials of matrices of formulas."""

from collections.abc import Sequence

import sympy
from sympy.utilities.iterables import strongly_connected_components

from symbolic.algebra.fractions import Fraction, Fractions

Rows = Sequence[Sequence[Fraction]]


def _row_reduced(matrix: Rows, columns: int) -> dict[int, list[Fraction]]:
    """Gauss-Jordan elimination in the first columns, on the shortest pivots. Rows are keyed by pivot."""
    waiting = [list(row) for row in matrix]
    reduced: dict[int, list[Fraction]] = {}
    for column in range(columns):
        candidates = [i for i, row in enumerate(waiting) if row[column]]
        if not candidates:
            continue
        shortest = waiting.pop(min(candidates, key=lambda i: len(waiting[i][column])))
        pivot_row = [entry / shortest[column] for entry in shortest]
        for row in (*waiting, *reduced.values()):
            if multiple := row[column]:
                row[:] = [a - multiple * b if b else a for a, b in zip(row, pivot_row, strict=True)]
        reduced[column] = pivot_row
    return reduced


def solve_fractions(matrix: Rows, right: Rows) -> list[list[Fraction]]:
    """X with matrix · X = right."""
    size = len(matrix)
    reduced = _row_reduced([[*row, *extra] for row, extra in zip(matrix, right, strict=True)], size)
    if len(reduced) < size:
        raise ZeroDivisionError("the matrix is singular")
    return [row[size:] for row in reduced.values()]


def solve_matrix(matrix: sympy.Matrix, right: sympy.Matrix) -> sympy.Matrix:
    """X with matrix · X = right, each entry factored."""
    field = Fractions([*matrix, *right])
    solution = solve_fractions(field.rows(matrix), field.rows(right))
    return sympy.Matrix([[field.factored(entry) for entry in row] for row in solution])


def null_space(matrix: sympy.Matrix) -> dict[int, sympy.Matrix]:
    """A basis of the vectors that a matrix sends to zero.

    Each is keyed by a place where it is 1 and the others are 0. These places are as late as they can be.
    """
    field = Fractions(matrix)
    reduced = _row_reduced(field.rows(matrix), matrix.cols)

    def entry(free: int, j: int) -> sympy.Expr | int:
        return field.factored(-reduced[j][free]) if j in reduced else int(j == free)

    places = (column for column in range(matrix.cols) if column not in reduced)
    return {free: sympy.Matrix([entry(free, j) for j in range(matrix.cols)]) for free in places}


def null_vector(matrix: sympy.Matrix) -> sympy.Matrix:
    """The one direction that a matrix sends to zero, or ZeroDivisionError if there is not just one."""
    basis = list(null_space(matrix).values())
    if len(basis) != 1:
        raise ZeroDivisionError(f"the null space has dimension {len(basis)}")
    return basis[0]


def _characteristic(field: Fractions, matrix: sympy.Matrix) -> list[Fraction]:
    """The coefficients of det(λI - matrix), by Berkowitz's division-free recursion."""

    def dot(left: Sequence[Fraction], right: Sequence[Fraction]) -> Fraction:
        return sum((a * b for a, b in zip(left, right, strict=False) if a and b), field(0))

    rows, found = field.rows(matrix), [field(1)]
    for k, row in enumerate(rows):
        column, toeplitz = [rows[i][k] for i in range(k)], [field(1), -row[k]]
        for step in range(k):
            toeplitz.append(-dot(row, column))
            if step < k - 1:
                column = [dot(rows[i], column) for i in range(k)]
        found = [dot(toeplitz[i::-1], found) for i in range(k + 2)]
    return found


def determinant(matrix: sympy.Matrix) -> sympy.Expr:
    field = Fractions(matrix)
    return field.factored(_characteristic(field, -matrix)[-1])


def characteristic_coefficients(matrix: sympy.Matrix) -> list[sympy.Expr]:
    """1, a1, ..., an in det(λI - matrix) = λⁿ + a1·λⁿ⁻¹ + ... + an, each factored."""
    field = Fractions(matrix)
    return [field.factored(coefficient) for coefficient in _characteristic(field, matrix)]


def diagonal_blocks(matrix: sympy.Matrix) -> list[list[int]]:
    """The rows of each diagonal block, in an order of the states that makes the matrix block triangular."""
    edges = [place for place, entry in matrix.todok().items() if entry != 0]
    return sorted(map(sorted, strongly_connected_components((range(matrix.rows), edges))))


def characteristic_factors(matrix: sympy.Matrix) -> list[list[sympy.Expr]]:
    """The coefficients of each irreducible factor of the characteristic polynomial, lowest degree first."""
    variable, found = sympy.Dummy(), []
    for rows in diagonal_blocks(matrix):
        block = matrix.extract(rows, rows)
        field = Fractions([*block, variable])
        polynomial = field.evaluated(_characteristic(field, block), variable)
        for part, power in polynomial.numerator.factor()[1]:
            terms = [field.whole(c) for c in field.coefficients(part, variable)]
            if len(terms) > 1:
                found += [[field.factored(term / terms[0]) for term in terms]] * int(power)
    return sorted(found, key=len)
