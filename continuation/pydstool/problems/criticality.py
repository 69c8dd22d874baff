"""The test function whose sign says whether a Hopf, flip or Neimark-Sacker point is subcritical.

PyCont's own first Lyapunov coefficient can have the wrong sign, and it has none for maps. The formulas are
the invariant ones of Kuznetsov's Elements of Applied Bifurcation Theory: A, B and C are the first three
derivatives, q and p the right and left critical eigenvectors. Only the sign and the zeros are used, and
neither depends on the chart.
"""

import numpy as np

from continuation.pydstool.problems.dynamics import Dynamics
from symbolic.system import Array

_STEP = 4e-4
NOISE = 1e-5
"""Smaller values may be the error of the differences, as they are everywhere in a conservative system."""


def criticality(dynamics: Dynamics, x: Array, eigenvalue: complex) -> float:
    """The cubic coefficient as a share of its terms: positive if subcritical."""
    matrix, identity = dynamics.matrix(x), np.eye(dynamics.size)
    left, _, right = np.linalg.svd(matrix - (eigenvalue if eigenvalue.imag else eigenvalue.real) * identity)
    q, p = right[-1].conj(), left[:, -1].conj()
    p = p / (p @ q)
    (by_real, curvature), (by_imaginary, more) = (
        _derivatives(dynamics, x, part) for part in (q.real, q.imag)
    )
    along_q, cubic = by_real + 1j * by_imaginary, (curvature + more) @ q
    steady = along_q @ np.linalg.solve(dynamics.discrete * identity - matrix, along_q @ q.conj())
    if not eigenvalue.imag:
        terms = -np.array([cubic, 3 * steady]) @ p
    else:
        doubled = eigenvalue**2 if dynamics.discrete else 2 * eigenvalue
        overtone = along_q.conj() @ np.linalg.solve(doubled * identity - matrix, along_q @ q)
        terms = np.array([cubic, 2 * steady, overtone]) @ p / (eigenvalue if dynamics.discrete else 1)
    return float(terms.sum().real / (np.abs(terms).sum() + 1e-300))


def _derivatives(dynamics: Dynamics, x: Array, v: Array) -> tuple[Array, Array]:
    """The matrices B(v, .) and C(v, v, .), by five-point differences of the exact Jacobian."""
    step = _STEP * dynamics.padded(v)
    far_back, back, here, ahead, far_ahead = (dynamics.matrix(x + k * step) for k in range(-2, 3))
    first = (8 * (ahead - back) - (far_ahead - far_back)) / (12 * _STEP)
    return first, (16 * (ahead + back) - (far_ahead + far_back) - 30 * here) / (12 * _STEP**2)
