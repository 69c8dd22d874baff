"""`attractor`: `compute` settles the `starts`, and adds a `sampling` of each attractor and `notes` on it."""

from dynsys.verbs.attractors.compute import attractor
from dynsys.verbs.attractors.result import Attractor

__all__ = ["Attractor", "attractor"]
