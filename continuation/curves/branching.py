"""Branch points that persist in two parameters, as invariant subspaces and symmetries make them do."""

import numpy as np

from continuation.curves.fold import SingularCurve
from continuation.following.branches import type_name
from continuation.numerics.linear import norm
from continuation.problems.problem import Breakdown, Linearization
from symbolic.system import Array

_NUDGE = 1e-6


class BranchingCurve(SingularCurve):
    """At a branch point the equations lose a rank. Solving the rest leaves one scalar equation on a space of
    three dimensions, and the branch points are its critical points: a curve, along which its Hessian is
    singular. Newton's method therefore inverts the Hessian only across its two larger singular values."""

    @property
    def type(self) -> str:
        return type_name(self, "BP")

    def linearize(self, u: Array) -> Linearization:
        base, weights = self.base, self.base.weights(u)
        matrix = base.matrix(u)
        if not np.isfinite(matrix).all():
            raise Breakdown("the derivatives are not finite")
        space, small = base.branching_space(u)
        lost = np.linalg.svd(matrix[:, :-1])[0][:, -1]
        to_orthonormal = np.linalg.inv(np.linalg.qr((space[:-1] * weights).T, mode="r")).T
        kernel, small_kernel = to_orthonormal @ space[:-1], to_orthonormal @ small[:-1]

        def gradient_change(direction: Array) -> Array:
            nudge = _NUDGE / (norm(direction, weights) + 1e-300)
            change = base.matrix(u + nudge * direction) - base.matrix(u - nudge * direction)
            return small_kernel @ (lost @ change) / (2 * nudge)

        gradient = small_kernel @ (lost @ matrix) + gradient_change(space[-1])
        hessian = np.array([gradient_change(direction) for direction in kernel])
        if not np.isfinite(hessian).all():
            raise Breakdown("the derivatives are not finite")
        left, values, right = np.linalg.svd(hessian.T)
        shift = -(gradient @ left[:, :2] / values[:2]) @ right[:2]
        step = space[-1] + shift @ kernel
        if norm(step, weights) < 1e-7 and abs(lost @ matrix @ small[-1]) > 1e-9 * values[0]:
            raise Breakdown("the branch point does not persist")
        return Linearization(np.array([right[2] @ kernel, step]), lambda: base.spectrum(u))
