"""`diagram`: check the request, prepare the model for continuation, and run an engine."""

import multiprocessing
from dataclasses import replace
from numbers import Integral
from pathlib import Path

from continuation import native
from continuation.pydstool import engine as pydstool
from continuation.results import Findings, Point
from continuation.space.box import Axis
from dynsys.engines.cores import available_cores, checked_cores
from dynsys.engines.integration import integrate
from dynsys.model.formats import load
from dynsys.model.model import Model
from dynsys.model.ranges import Vary, checked_ranges
from dynsys.verbs.diagrams.matching import compare
from dynsys.verbs.diagrams.result import Diagram
from symbolic.codegen import Field
from symbolic.errors import ComputationError, InputError, suggestion
from symbolic.system import Array, symbol
from symbolic.transformations import conservation
from symbolic.transformations.pipeline import FOR_DIAGRAMS, Prepared

_DEEPEST = 10
_MOST_PROCESSES = 4
"""By default. The scouting for curves stays in one process, so more would only wait for it."""
_ENGINES = ("native", "pydstool")


def diagram(
    model: Model | str | Path,
    vary: Vary,
    *,
    depth: int | None = None,
    cycles: bool = True,
    start: Point | None = None,
    engine: str = "native",
    cross_check: bool = False,
    processes: int | None = None,
) -> Diagram:
    """Every branch of solutions in one parameter, or every bifurcation curve in two, with special points.

    `vary` maps each parameter to `(low, high)` or `(low, high, "log")`. `depth` is the number of period
    doublings followed: 3 for one parameter and 2 for two, unless given. With `cycles=False` only equilibria
    are followed, or in a forced system the orbits of the forcing's period. `start` is a point of an earlier
    diagram: only the branches, or the one curve, through it are then followed.

    `engine` is "native" or "pydstool". With `cross_check=True` both are run: the diagram is that of `engine`,
    and its `comparison` says how far the other one's points and curves lie from it.

    A long search in two parameters follows its curves in up to `processes` at once: by default one for each
    core, and at most four. The result does not depend on their number.
    """
    if engine not in _ENGINES:
        raise InputError(f'engine: there is no engine "{engine}". {suggestion(str(engine), _ENGINES)}')
    model = load(model)
    if start is not None:
        _check_start(start)
        model = model.with_values({k: v for k, v in start.parameters.items() if k in model.parameters})
    prepared, ranges = _prepared(model, vary)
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
        tuple(Axis.spanning(r.name, r.low, r.high, r.log) for r in ranges),
        prepared.initial,
        model.states,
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
    if len(ranges) == 1 and not any(found.branches for found in diagrams.values()):
        raise ComputationError(
            f"{model.name}: no isolated equilibrium or periodic orbit was found for {ranges[0].name} from "
            f"{ranges[0].low:g} to {ranges[0].high:g}. The solutions may all be unbounded, or the equilibria "
            "may form a continuum, as in an epidemic without births. An initial state near a solution helps."
            + "".join(f" {gap}" for gap in result.gaps)
        )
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


def _prepared(model: Model, vary: Vary) -> tuple[Prepared, tuple[Axis, ...]]:
    """The ranges may name a conserved total, which is a parameter only of the prepared system."""
    filled = model.with_values({name: 1.0 for name in model.states if name not in model.system.initial})
    whole = conservation.reduce(model.system, filled.initial_state())
    ranges = checked_ranges(replace(model, system=whole), vary, counted=False)
    spans = {r.name: (r.low, r.high) for r in ranges}
    prepared = Prepared(model.system, "a diagram", spans).through(*FOR_DIAGRAMS)
    for name in spans:
        if not any(equation.has(symbol(name)) for equation in prepared.system.equations):
            raise InputError(
                f'vary {name}: the equations of {model.name} do not depend on "{name}" at these values.'
            )
    return prepared, ranges
