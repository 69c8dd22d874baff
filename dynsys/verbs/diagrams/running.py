"""Running an engine on a prepared model."""

import multiprocessing
from dataclasses import replace
from numbers import Integral

from continuation import native
from continuation.pydstool import engine as pydstool
from continuation.results import Findings, Point
from continuation.space.box import Axis
from dynsys.engines.cores import available_cores, checked_cores
from dynsys.engines.integration import integrate
from dynsys.model.model import Model
from dynsys.verbs.diagrams.crosscheck.matching import compare
from dynsys.verbs.diagrams.result import Diagram
from symbolic.codegen import Field
from symbolic.errors import InputError, suggestion
from symbolic.system import Array
from symbolic.transformations.pipeline import Prepared

_DEEPEST = 10
_MOST_PROCESSES = 4
"""By default. The scouting for curves stays in one process, so more would only wait for it."""
_ENGINES = ("native", "pydstool")


Start = Point


def at_start(model: Model, start: Start | None) -> Model:
    """The model at the values of the point from which a diagram starts."""
    if start is None:
        return model
    _check_start(start)
    return model.with_values({k: v for k, v in start.parameters.items() if k in model.parameters})


def run(
    model: Model,
    prepared: Prepared,
    ranges: tuple[Axis, ...],
    *,
    depth: int | None,
    longest: int | None,
    cycles: bool,
    start: Start | None,
    engine: str,
    cross_check: bool,
    processes: int | None,
) -> Diagram:
    if engine not in _ENGINES:
        raise InputError(f'engine: there is no engine "{engine}". {suggestion(str(engine), _ENGINES)}')
    if start is not None:
        # An axis that the point's own diagram did not vary starts where that diagram held it.
        held = {r.name: start.held[r.name] for r in ranges if r.name in start.held}
        start = replace(start, parameters=held | start.parameters)
    if depth is None:
        depth = 3 if len(ranges) == 1 else 2
    if not isinstance(depth, Integral) or not 0 <= depth <= _DEEPEST:
        raise InputError(f"depth: {depth!r} is not a whole number from 0 to {_DEEPEST}.")
    request = native.Request(
        prepared.system,
        ranges,
        prepared.initial,
        tuple(x for x in model.states if x in (*prepared.system.state_names, *prepared.system.observables)),
        _trajectory,
        int(depth),
        cycles,
        start,
        _processes(processes),
    )
    settings = {"depth": int(depth), "cycles": cycles, "start": start and start.label}
    # PyDSTool goes first, since it may refuse.
    diagrams = {}
    for name in _ENGINES[::-1] if cross_check else [engine]:
        found = _run(name, request)
        diagrams[name] = Diagram(
            model, request.axes, found.points, found.branches, found.landmarks, found.gaps, prepared.notes,
            {"engine": name, **settings},
        )  # fmt: skip
    result = diagrams[engine]
    return replace(result, comparison=compare(**diagrams)) if cross_check else result


def _check_start(start: Point) -> None:
    if not isinstance(start, Point):
        raise InputError(f"start: {start!r} is not a point. Give one of an earlier diagram's points.")
    if start.multiple is not None and start.orbit is None:
        raise InputError(
            f"start: {start.label} was stored without its orbit, as --json does. "
            "Save the diagram with --out, or with its save method."
        )


def _processes(asked: int | None) -> int:
    """Whoever runs diagrams in a pool of processes has already shared out the cores."""
    if asked is None:
        return 1 if multiprocessing.parent_process() else min(available_cores(), _MOST_PROCESSES)
    return checked_cores("processes", asked)


def _run(engine: str, request: native.Request) -> Findings:
    return native.find(request) if engine == "native" else pydstool.find(request, _trajectory_within)


def _trajectory_within(field: Field, parameters: Array, start: Array, times: Array, *, rtol: float) -> Array:
    return integrate(field, parameters, start, times, rtol=rtol, max_steps=50_000).states


def _trajectory(field: Field, parameters: Array, start: Array, times: Array) -> Array:
    """Rough and bounded: it only has to bring Newton's method within reach."""
    return integrate(field, parameters, start, times, rtol=1e-6, max_steps=20_000).states
