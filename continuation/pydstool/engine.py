"""The engine's entry point, in the caller's process: what it refuses, and what it does not attempt."""

from collections.abc import Callable
from dataclasses import replace

from continuation.native import Request
from continuation.pydstool.worker import process
from continuation.results import Findings
from symbolic.errors import InputError
from symbolic.forcing import forcing_period
from symbolic.system import Array

# PyCont's linear algebra is dense, and n states have n^2 variational equations.
_MOST_STATES, _MOST_STATES_OF_ORBITS = 100, 25
FREE_CYCLES = (
    "Not attempted: limit cycles of an autonomous flow and their bifurcations, for which PyDSTool needs a C "
    "compiler. The native engine follows them; cycles=False (--no-cycles) asks for equilibria alone."
)


def has_free_cycles(request: Request) -> bool:
    """Whether the periodic orbits of the system, if it has any, choose their own period."""
    names = [axis.name for axis in request.axes]
    return request.system.kind != "map" and forcing_period(request.system, names) is None


def check(request: Request) -> None:
    """Refuse what this engine cannot do."""
    size, is_free = len(request.system.states), has_free_cycles(request)
    most, kind = (_MOST_STATES, "a flow") if is_free else (_MOST_STATES_OF_ORBITS, "a map or a forced flow")
    if size > most:
        raise InputError(
            f"The PyDSTool engine takes at most {most} states in {kind}, "
            f"and {request.system.name} has {size}. Use the native engine."
        )
    if is_free and request.start is not None and request.start.orbit is not None:
        raise InputError(
            f"start: {request.start.label} lies on a limit cycle of an autonomous flow, which the PyDSTool "
            "engine cannot follow. Use the native engine."
        )


def find(request: Request, integrate: Callable[..., Array]) -> Findings:
    """`integrate` is like the request's own, but takes the keyword `rtol`. Both are pickled by name."""
    check(request)
    findings: Findings = process.call("continuation.pydstool.job:run", request, integrate)
    is_one_curve = request.start is not None and len(request.axes) == 2
    if request.cycles and has_free_cycles(request) and len(request.system.states) > 1 and not is_one_curve:
        return replace(findings, gaps=(FREE_CYCLES, *findings.gaps))
    return findings
