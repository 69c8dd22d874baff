"""Coordinates for the states in which PyCont's unweighted arclength is a fair measure."""

import numpy as np

from continuation.space.family import Family
from symbolic.system import Array, Mask


class Chart:
    """z = gain asinh((y - centre) / width), where y is a state or, in `log`, its logarithm.

    Small values count by their difference and large ones by their ratio, so that neither a count of 1e5 nor a
    trough of 1e-56 swamps the parameters. An angle must stay linear, for its turns to be of one length.
    """

    def __init__(self, family: Family, log: Mask) -> None:
        scale = family.scales.states
        self.centre = np.where(log, np.log(scale), 0.0)
        self.width = np.where(log, 3.0, scale * np.where(family.nonnegative, 0.02, 0.5))
        self.gain = np.full(family.size, 0.4 / np.sqrt(family.size))
        angles = family.angles & (not family.is_map)
        self.width[angles], self.gain[angles] = 1e6, 2e5
        self.turn = np.where(angles, family.turns * self.gain / self.width, 0.0)
        """The change in z over a full turn of an angle, and 0 for other states."""

    def coordinates(self, working: Array) -> Array:
        return self.gain * np.arcsinh((working - self.centre) / self.width)

    def working(self, z: Array) -> Array:
        return self.centre + self.width * np.sinh(z / self.gain)

    def stretch(self, z: Array) -> Array:
        """dy/dz."""
        return self.width / self.gain * np.cosh(z / self.gain)

    def bend(self, z: Array) -> Array:
        """The derivative of the logarithm of `stretch`."""
        return np.tanh(z / self.gain) / self.gain
