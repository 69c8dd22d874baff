"""Linear algebra for the equilibria of large systems, whose Jacobians are sparse."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import ArpackError, eigs, splu

from continuation.problems.problem import Breakdown
from symbolic.system import Array, Indices


def sparse_solution_space(entries: Array, rows: Indices, columns: Indices, border: Array) -> Array:
    """As `linear.solution_space` for [J | border], by block elimination with a sparse LU of J.

    Near a fold the vectors are long and nearly parallel, but the combinations that a caller forms of them
    solve a slightly perturbed system, which is all that Newton's method needs.
    """
    size = len(border)
    try:
        factors = splu(sparse.csc_array((entries, (rows, columns)), shape=(size, size)))
    except RuntimeError:
        raise Breakdown("the Jacobian is singular") from None
    return np.hstack([-factors.solve(border).T, np.eye(border.shape[1], border.shape[1] - 1)])


def leading_eigenvalues(
    entries: Array, rows: Indices, columns: Indices, size: int
) -> tuple[complex, ...] | None:
    """The eigenvalues in a disc that provably holds every unstable one; None if that takes too many.

    By Bendixson's theorem the real parts are bounded by the symmetric part of the matrix and the imaginary
    parts by the skew part; Gershgorin's discs bound those. Shift-invert Arnoldi then finds the eigenvalues
    nearest to the centre of that rectangle's unstable half, until one lies outside the disc around it.
    """
    matrix = sparse.csc_array((entries, (rows, columns)), shape=(size, size))
    symmetric, diagonal = (matrix + matrix.T) / 2, matrix.diagonal()
    right = max(float((abs(symmetric).sum(axis=1) - np.abs(diagonal) + diagonal).max()), 1e-3)
    top = float(abs(matrix - symmetric).sum(axis=1).max())
    centre, radius = right / 2, np.hypot(right / 2, top)
    start = np.random.default_rng(0).normal(size=size)
    count = 16
    while count < size / 4:
        try:
            values = eigs(matrix, count, sigma=centre, v0=start, return_eigenvectors=False)
        except (ArpackError, RuntimeError):
            return None
        distances = np.abs(values - centre)
        if distances.max() > radius:
            # The farthest may be half of a conjugate pair.
            return tuple(values[distances < distances.max() * (1 - 1e-9)].tolist())
        count *= 2
    return None
