"""Where orbits end: kinds of attractor, Lyapunov exponents and basins. Sweeps run the same code on a grid.

`problem` prepares a model, `engine` and `scheduler` move many orbits at once, and `settling` follows them
until `equilibria`, `cycles` or `aperiodic` can say what each is. `search` adds `exponents` and a `portrait`
for one.
"""

from dynsys.attractors.result import Attractor
from dynsys.attractors.search import attractor

__all__ = ["Attractor", "attractor"]
