"""`diagram`: check the request, prepare the model for continuation, and run an engine."""

from dataclasses import replace
from pathlib import Path

from continuation.space.box import Axis
from dynsys.model.formats import load
from dynsys.model.model import Model
from dynsys.model.ranges import Vary, checked_ranges
from dynsys.verbs.diagrams.result import Diagram
from dynsys.verbs.diagrams.running import Start, at_start, run
from symbolic.errors import ComputationError, InputError
from symbolic.system import symbol
from symbolic.transformations import conservation
from symbolic.transformations.pipeline import FOR_DIAGRAMS, Prepared


def diagram(
    model: Model | str | Path,
    vary: Vary,
    *,
    depth: int | None = None,
    cycles: bool = True,
    start: Start | None = None,
    engine: str = "native",
    cross_check: bool = False,
    processes: int | None = None,
    longest: int | None = None,
) -> Diagram:
    """Every branch of solutions in one parameter, or every bifurcation curve in two, with special points.

    `vary` maps each parameter to `(low, high)` or `(low, high, "log")`. `depth` is the number of period
    doublings followed: 3 for one parameter and 2 for two, unless given. With `cycles=False` only equilibria
    are followed, or in a forced system the orbits of the forcing's period. `start` is a point of an earlier
    diagram: only the branches, or the one curve, through it are then followed. In one parameter it may also
    be an `Attractor`. `longest` is the longest multiple of the period that is followed.

    `engine` is "native" or "pydstool". With `cross_check=True` both are run: the diagram is that of `engine`,
    and its `comparison` says how far the other one's points and curves lie from it.

    A long search in two parameters follows its curves in up to `processes` at once: by default one for each
    core, and at most four. The result does not depend on their number.
    """
    model = load(model)
    model = at_start(model, start)
    prepared, ranges = _prepared(model, vary)
    result = run(
        model, prepared, ranges, depth=depth, longest=longest, cycles=cycles, start=start, engine=engine,
        cross_check=cross_check, processes=processes,
    )  # fmt: skip
    if len(ranges) == 1 and not result.branches and not (result.comparison and result.comparison.matches):
        raise ComputationError(
            f"{model.name}: no isolated equilibrium or periodic orbit was found for {ranges[0].name} from "
            f"{ranges[0].low:g} to {ranges[0].high:g}. The solutions may all be unbounded, or the equilibria "
            "may form a continuum, as in an epidemic without births. An initial state near a solution helps."
            + "".join(f" {gap}" for gap in result.gaps)
        )
    return result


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
