"""Modes that grow so fast, all along an orbit, that no mesh could resolve them.

They need not be resolved: such a mode is slaved to the others, as a strongly damped one is. But collocation
then damps it, so its computed multiplier is tiny where the true one is huge, and has to be put right.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from continuation.numerics.spectrum import Spectrum
from continuation.problems.orbits.kernels.radau import STAGES
from symbolic.system import Array

DAMPED, STALE, AMPLE = 55.0, 125.0, 160.0
"""Exponents over one interval: above the first the method damps; a mesh is made for the last, so that it
still does when its intervals are halved."""
_HUGE = np.exp(200.0)


def exponents(mesh: Array, rates: NDArray[Any]) -> Array:
    """By interval, those of the modes that are damped on every one. `rates` are eigenvalues by interval."""
    growth = -np.sort(-rates.real, axis=1) * np.diff(mesh)[:, None]
    return growth[:, growth.min(axis=0) > DAMPED]


def others(rates: NDArray[Any], count: int) -> NDArray[Any]:
    """The rates with zero for the `count` fastest."""
    return np.where(np.argsort(np.argsort(-rates.real, axis=1), axis=1) < count, 0, rates)


def restored(spectrum: Spectrum, found: Array) -> Spectrum:
    """Each mode with these exponents z was multiplied by about s/z exp((2 s^2 - 1)/z) on each interval."""
    values = list(spectrum.values)
    for size in (np.log(STAGES / found) + (2 * STAGES**2 - 1) / found).sum(axis=0):
        gaps = [abs(np.log(abs(value) + 1e-300) - size) if abs(value) < 1 else np.inf for value in values]
        values[int(np.argmin(gaps))] = complex(_HUGE)
    # Rounding may have paired a damped value with another one that is tiny.
    return Spectrum(tuple(v if v.conjugate() in values else complex(abs(v)) for v in values), discrete=True)
