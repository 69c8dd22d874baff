"""The native engine's entry point: from a system and ranges to every point and branch that it finds."""

import gc
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from continuation.following.follower import Event
from continuation.normal_forms.coefficients import expansion_at
from continuation.problems.problem import Solution, place
from continuation.report.branches import branch_of
from continuation.report.labels import labelled
from continuation.report.points import point_of, restored
from continuation.results import Branches, Findings, Point, Points
from continuation.search.one_parameter import BranchSurvey
from continuation.search.parallel import Crew
from continuation.search.starts.guesses import at_fixed_parameter, displaced, first_found
from continuation.search.starts.offshoots import curve_for
from continuation.search.starts.seeds import Seeder
from continuation.search.starts.simulated import Integrator
from continuation.search.survey import Survey
from continuation.search.two_parameters import CurveSurvey
from continuation.space.box import Axis
from continuation.space.family import Family
from symbolic.errors import ComputationError, InputError
from symbolic.system import Array, System

_CODIMENSION_ONE = ("LP", "BP", "H", "LPC", "BPC", "PD", "NS")
_UNCERTAIN = 1e-5


@dataclass(frozen=True)
class Request:
    """What any engine is asked. The system is smooth and has no conservation law."""

    system: System
    axes: tuple[Axis, ...]
    initial: Array
    """NaN where the user gave no value."""
    states: tuple[str, ...]
    """The user's states, some of which a conservation law may have made observables."""
    integrate: Integrator
    depth: int
    cycles: bool = True
    start: Point | None = None
    processes: int = 1
    """How many may follow curves at once, this one included."""


def find(request: Request) -> Findings:
    # Trial steps may overflow; each result is checked for being finite instead.
    with np.errstate(all="ignore"), _old_objects_frozen():
        family = Family.of(request.system, request.axes, request.initial)
        family, seeder = Seeder.prepare(family, request.initial, request.integrate)
        survey: BranchSurvey | CurveSurvey
        if len(request.axes) == 1:
            survey = BranchSurvey(request.depth, request.cycles)
        else:
            survey = CurveSurvey(request.depth, request.cycles, crew=Crew(family, request.processes))
        if request.start is None:
            survey.search(family, seeder)
        else:
            _follow_from(request.start, family, survey)
        return _findings(survey, request.states)


@contextmanager
def _old_objects_frozen() -> Iterator[None]:
    """A search makes so many objects that the collector would walk all of SymPy and Numba several times."""
    if gc.get_freeze_count():
        yield
        return
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()


def _follow_from(point: Point, family: Family, survey: Survey) -> None:
    """With two axes, the one curve through a point; with one, its branch and all that leaves that."""
    problem, u = restored(point, family)
    if not Solution(problem, u, u).is_in_box:
        raise InputError(f"start: the point {point.label} lies outside the ranges. Widen them.")
    if len(family.axes) == 1:
        tangent = problem.linearize(u).space[0]
        survey.explore([first_found(displaced(problem, u, tangent, step) for step in (1e-3, -1e-3))])
    elif point.type in _CODIMENSION_ONE:
        curve = curve_for(point.type, problem, problem.spectrum(u).critical_pair())
        start = first_found(at_fixed_parameter(curve, u, axis) for axis in (0, 1))
        if trace := start and survey.trace(start):
            survey.adopt(trace.backward)
            survey.adopt(trace.forward)
    else:
        raise InputError(
            f"start: {point.label} is no point of a curve. Choose one of {', '.join(_CODIMENSION_ONE)}."
        )
    if not survey.traces:
        raise ComputationError(
            f"Nothing could be followed from the point {point.label}. "
            "Was it found in this model, with the same values of the other parameters?"
        )


def _is_reportable(event: Event) -> bool:
    """Two zero eigenvalues with two eigenvectors, as where two species invade at once, are no BT point."""
    return event.type != "BT" or expansion_at(event.solution).has_jordan_block()


def _findings(survey: Survey, states: Sequence[str]) -> Findings:
    def order(solution: Solution) -> tuple[float, ...]:
        return solution.problem.base.multiple, *np.round(solution.q, 8), *solution.features

    events = sorted(filter(_is_reportable, survey.events), key=lambda event: order(event.solution))
    found = {event: point_of(event, states) for event in events}
    points = labelled(filter(None, found.values()))
    located = list(zip(points, (event.solution for event in events if found[event]), strict=True))
    branches = labelled(branch_of(trace, located) for trace in survey.traces)
    doubts = [
        f"{point.label} is uncertain: on a finer mesh it moves by {point.error:.1g} of the range."
        for point in points
        if point.error is not None and not point.error < _UNCERTAIN
    ]
    if unconfirmed := [f"{e.type} at {place(e.solution)}" for e in events if not found[e]]:
        more = f"; and {len(unconfirmed) - 5} more" * (len(unconfirmed) > 5)
        doubts.append(f"Likely, but too sensitive to be confirmed: {'; '.join(unconfirmed[:5])}{more}.")
    findings = Findings(Points(points), Branches(branches), gaps=(*survey.gaps, *doubts))
    return (
        replace(findings, landmarks=tuple(survey.landmarks)) if isinstance(survey, CurveSurvey) else findings
    )
