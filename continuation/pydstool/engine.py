"""The engine's entry point, in the caller's process: what it refuses, and what it does not attempt."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any

from continuation.native import Request, Visit
from continuation.results import Findings, Point
from continuation.space.box import Axis
from continuation.worker.process import Worker, WorkerError
from symbolic.errors import ComputationError, InputError
from symbolic.forcing import forcing_period, require_smooth
from symbolic.system import Array, System

# PyCont's linear algebra is dense, and n states have n^2 variational equations.
_MOST_STATES, _MOST_STATES_OF_ORBITS = 100, 25
_FREE_CYCLES = (
    "Not attempted: limit cycles of an autonomous flow and their bifurcations, for which PyDSTool needs a C "
    "compiler. The native engine follows them; cycles=False (--no-cycles) asks for equilibria alone."
)


def has_free_cycles(system: System, axes: Sequence[Axis]) -> bool:
    """Whether the periodic orbits of the system, if it has any, choose their own period."""
    return system.kind != "map" and forcing_period(system, [axis.name for axis in axes]) is None


def _check(request: Request, is_free: bool) -> None:
    """Refuse what this engine cannot do."""
    require_smooth(request.system, "the PyDSTool engine", [axis.name for axis in request.axes])
    size = len(request.system.states)
    most, kind = (_MOST_STATES, "a flow") if is_free else (_MOST_STATES_OF_ORBITS, "a map or a forced flow")
    if size > most:
        raise InputError(
            f"The PyDSTool engine takes at most {most} states in {kind}, "
            f"and {request.system.name} has {size}. Use the native engine."
        )
    if isinstance(request.start, Visit):
        raise InputError("start: the PyDSTool engine starts only from a point. Use the native engine.")
    if is_free and isinstance(request.start, Point) and request.start.orbit is not None:
        raise InputError(
            f"start: {request.start.label} lies on a limit cycle of an autonomous flow, which the PyDSTool "
            "engine cannot follow. Use the native engine."
        )


def in_own_process(function: str, *arguments: Any, patience: float = 180.0) -> Any:
    """PyDSTool can be imported only after patches to NumPy and SciPy, which the caller must not see."""
    try:
        with closing(Worker()) as worker:
            return worker.call(function, *arguments, patience=patience)
    except WorkerError as error:
        raise ComputationError(f"The PyDSTool {error}. Try narrower ranges, or the native engine.") from error


def find(request: Request, integrate: Callable[..., Array]) -> Findings:
    """`integrate` is like the request's own, but takes the keyword `rtol`. Both are pickled by name."""
    is_free = has_free_cycles(request.system, request.axes)
    _check(request, is_free)
    findings: Findings = in_own_process("continuation.pydstool.job:run", request, integrate)
    is_one_curve = request.start is not None and len(request.axes) == 2
    if request.reach.cycles and is_free and len(request.system.states) > 1 and not is_one_curve:
        return replace(findings, gaps=(_FREE_CYCLES, *findings.gaps))
    return findings
