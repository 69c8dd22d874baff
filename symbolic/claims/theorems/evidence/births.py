"""What is born in a bifurcation, found by looking and not from a normal form.

Each function answers whether the small equilibrium or the small cycle is stable, and None if it cannot tell.
"""

from typing import Any

import mpmath
import numpy as np
import sympy
from scipy.integrate import solve_ivp

from symbolic.claims.goals import Point
from symbolic.claims.theorems.evidence import orbits
from symbolic.system import System

_DIGITS = 90
_MOST_TURNS = 150


def small_equilibrium_is_stable(
    system: System, parameter: sympy.Symbol, state: Point, point: Point
) -> bool | None:
    """Hold a state that vanishes at the threshold a little above 0, and solve for the others and the
    parameter."""
    others = sorted(sympy.Tuple(*system.equations).free_symbols - {*system.states, parameter}, key=str)
    function = orbits.numeric(system.equations, [*system.states, parameter, *others], "mpmath")
    size = len(system.states)
    with mpmath.workdps(_DIGITS):
        fixed = [_precise(point[name]) for name in others]
        centre = mpmath.matrix([_precise(v.xreplace(point)) for v in (*state.values(), parameter)])

        def rate(y: Any) -> Any:
            return mpmath.matrix(function(*y, *fixed))

        def slopes(y: Any) -> Any:
            step, unit, here = mpmath.mpf(10) ** (-_DIGITS // 2), mpmath.eye(size + 1), rate(y)
            return mpmath.matrix(
                [list((rate(y + step * unit[:, j]) - here) / step) for j in range(size + 1)]
            ).T

        try:
            _, singular, right = mpmath.svd_r(slopes(centre)[:, :size])
            null = right[size - 1, :]
            k = max((i for i in range(size) if centre[i] == 0), key=lambda i: abs(null[i]))
            if singular[size - 1] > 1e-30 * max(singular[0], 1) or abs(null[k]) < 1e-30:
                return None
            y = centre + mpmath.matrix([*(null * (mpmath.mpf("1e-14") / null[k])), 0])
            held = mpmath.eye(size + 1)[k, :].tolist()
            for _ in range(12):
                step = mpmath.lu_solve(mpmath.matrix(slopes(y).tolist() + held), mpmath.matrix([*rate(y), 0]))
                y -= step
                if mpmath.norm(step) < 1e-60:
                    leading = (
                        max(z.real for z in mpmath.eig(slopes(y)[:, :size], right=False))
                        if size > 1
                        else slopes(y)[0, 0]
                    )
                    return bool(leading < 0) if abs(leading) > 1e-40 else None
        except (ArithmeticError, TypeError, ValueError, RuntimeError):
            return None
    return None


def _precise(value: sympy.Expr) -> Any:
    return mpmath.mpf(str(sympy.N(value, _DIGITS)))


@orbits.quietly()
def small_cycle_is_stable(system: System, state: Point, point: Point) -> bool | None:
    """At the threshold itself, a small oscillation dies away if the cycle that is born is stable.

    Its relative change in one turn goes as the square of its size, which tells it from the error of the
    method.
    """
    rate = orbits.Numbers(system.equations, system.states).at(point)
    centre = np.array([float(value.xreplace(point)) for value in state.values()])
    sizes = np.where(centre != 0, np.abs(centre), 1.0)
    if not np.isfinite(matrix := orbits.jacobian(rate, centre, sizes)).all():
        return None
    roots, vectors = np.linalg.eig(matrix)
    k = int(np.argmin(np.abs(roots.real) / np.maximum(roots.imag, 1e-300)))
    if roots[k].imag <= 0 or abs(roots[k].real) > 1e-5 * roots[k].imag:
        return None
    period, mode, reading = 2 * np.pi / roots[k].imag, vectors[:, k], np.linalg.pinv(vectors)[k]
    # The other modes that the oscillation stirs must have died away before it is measured.
    stirred = [
        z.real
        for z, v in zip(roots, vectors.T, strict=True)
        if abs(abs(z.imag) - roots[k].imag) > 1e-9 and not v[mode == 0].any()
    ]
    if stirred and (max(stirred) >= 0 or -12 / max(stirred) > _MOST_TURNS * period):
        return None
    wait = -12 / max(stirred) if stirred else 0.0

    def phase(_: float, x: np.ndarray) -> float:
        return float((reading @ (x - centre)).imag)

    phase.direction = 1  # type: ignore[attr-defined]
    changes = []
    for amplitude in (0.01, 0.005):
        start = centre + amplitude * (mode / np.abs(mode / sizes).max()).real
        found = solve_ivp(
            lambda _, x: rate(x),
            (0, wait + 4.5 * period),
            start,
            "DOP853",
            events=phase,
            rtol=1e-12,
            atol=1e-14 * sizes,
        )
        radii = [(reading @ (x - centre)).real for x in found.y_events[0][-3:]]
        if not found.success or len(radii) < 3:
            return None
        changes.append(radii[-1] / radii[0] - 1)
    return bool(changes[0] < 0) if abs(changes[1]) > 1e-9 and 2.5 < changes[0] / changes[1] < 6 else None
