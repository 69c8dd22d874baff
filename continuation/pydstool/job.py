"""What the worker is asked to do: the whole diagram."""

from collections.abc import Callable
from functools import partial

import numpy as np

from continuation.native import Request
from continuation.pydstool import starts
from continuation.pydstool.problems.loci import CONDITIONS, Locus
from continuation.pydstool.report import findings
from continuation.pydstool.search import Search
from continuation.report.points import restored
from continuation.results import Findings, Point
from symbolic.errors import ComputationError, InputError
from symbolic.system import Array

_RTOL, _ROUGH_RTOL = 1e-9, 1e-6


def run(request: Request, integrate: Callable[..., Array]) -> Findings:
    # Trial steps may overflow; each result is checked for being finite instead.
    with np.errstate(all="ignore"):
        family, seeder = request.prepared()
        has_orbits = family.is_map or family.forcing is not None
        largest_multiple = (
            min(2**request.reach.depth, request.reach.longest) if request.reach.cycles and has_orbits else 1
        )
        search = Search(family, partial(integrate, rtol=_RTOL), largest_multiple)
        if isinstance(request.start, Point):
            _follow_from(request.start, search)
        elif len(family.axes) == 1:
            search.along_line(seeder)
        else:
            search.over_plane(seeder, partial(integrate, rtol=_ROUGH_RTOL))
        return findings(search, request.states)


def _follow_from(point: Point, search: Search) -> None:
    """With two axes, the curve through a point; with one, its branch and all that leaves that."""
    dynamics, x = starts.converted(*restored(point, search.family), search.integrate)
    if not np.all(np.abs(x[dynamics.size :] - 0.5) < 0.5 + 1e-9):
        raise InputError(f"start: the point {point.label} lies outside the ranges. Widen them.")
    if len(search.family.axes) == 1:
        search.explore([starts.beside(Locus(dynamics), x)])
    elif point.type not in CONDITIONS:
        raise InputError(
            f"start: the PyDSTool engine follows no curve of {point.type} points. "
            f"Choose one of {', '.join(CONDITIONS)}."
        )
    elif start := starts.on_curve(starts.locus_through(point.type, dynamics, x), x):
        search.trace(start)
    if not search.tracks:
        raise ComputationError(
            f"PyCont could follow nothing from the point {point.label}. "
            "Was it found in this model, with the same values of the other parameters?"
        )
