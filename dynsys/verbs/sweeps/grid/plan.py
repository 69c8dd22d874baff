"""What a sweep is to compute, as plain data that can be pickled, compared and stored."""

import json
import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import product
from typing import Any

import numpy as np

from continuation.space.box import Axis
from dynsys.engines.fates.memory import MOST_SAMPLES, first_rung
from dynsys.engines.fates.runs import Runs
from dynsys.engines.fates.settings import AVERAGING_TOLERANCE, checked_effort
from dynsys.engines.integration.ensemble.orbits import Integers
from dynsys.model.axes import Through, with_axes
from dynsys.model.memory import ladder, ordinary, own_notes
from dynsys.model.model import Model
from dynsys.model.ranges import Vary, checked_ranges
from dynsys.verbs.attractors.starts import StartsOption, chosen_starts, grid_values
from symbolic.delays.memory import is_memory
from symbolic.delays.terms import at_rest
from symbolic.errors import InputError
from symbolic.system import Array

_Spans = tuple[tuple[str, tuple[float, float]], ...]
_MOST_CELLS, _LEAST_BRANCHES, _MOST_BRANCHES, _SAMPLES = 10**8, 3, 6, 64


@dataclass(frozen=True)
class Plan:
    """Cells are numbered in row-major order of the ranges."""

    model_json: str
    ranges: tuple[Axis, ...]
    effort: float = 1.0
    tolerance: float = AVERAGING_TOLERANCE
    starts: tuple[tuple[float | None, ...], ...] = ()
    """By start and state, with None for the model's own value. Empty if the model's start is the only one."""
    hysteresis: bool = False
    stop_early: bool = True
    counted: int = 0
    """Basins are shares of this many starts. The model's own may follow them."""
    notes: tuple[str, ...] = ()
    """How the model came to have these parameters."""
    nodes: int = 0
    """For a model with delays, those that a cell is first tried with. With none, every delay is 0."""

    @classmethod
    def checked(
        cls,
        model: Model,
        vary: Vary,
        *,
        starts: StartsOption = None,
        box: Vary | None = None,
        hysteresis: bool = False,
        effort: float = 1.0,
        through: Through = None,
    ) -> "Plan":
        """The plan for the arguments of `sweep`, or an InputError."""
        model, notes = with_axes(model, vary, through, counted=True)
        ranges = checked_ranges(model, vary, counted=True)
        if (size := math.prod(r.count or 1 for r in ranges)) > _MOST_CELLS:
            raise InputError(f"vary: the grid has {size:,} cells. Give at most {_MOST_CELLS:,}.")
        if hysteresis and not (starts is None and box is None):
            raise InputError(
                "hysteresis: each cell starts where the last ended, so give no starts and no box."
            )
        plan = cls(
            json.dumps(model.to_dict()),
            ranges,
            checked_effort(effort),
            hysteresis=bool(hysteresis),
            notes=notes,
        )
        if model.system.delays:
            plan = replace(plan, nodes=_first_nodes(plan.model_json, plan.spans))
        if chosen := chosen_starts(plan.runs, starts, box):
            rows = (
                tuple(None if math.isnan(value) else value for value in row[: len(model.states)])
                for row in chosen.states.tolist()
            )
            plan = replace(plan, starts=tuple(rows), counted=chosen.counted)
        given = np.array(plan.starts[:1], float) if plan.starts else None
        plan.runs.initial_states(plan.runs.parameters(plan.values(np.arange(1))), given)
        return plan

    @property
    def runs(self) -> Runs:
        """The prepared model, which each process makes once."""
        return _problem(self.model_json, self.spans, self.nodes)

    @property
    def model(self) -> Model:
        return _model(self.model_json)

    @property
    def spans(self) -> _Spans:
        return tuple((r.name, (r.low, r.high)) for r in self.ranges)

    @property
    def names(self) -> list[str]:
        """The quantities that are reported."""
        return [name for name in self.runs.names if not is_memory(name)]

    def finer(self) -> "Plan | None":
        """The same with more nodes, if any more are tried."""
        rungs = ladder(self.model, dict(self.spans), MOST_SAMPLES)
        return next((replace(self, nodes=nodes) for nodes in rungs if nodes > self.nodes), None)

    @property
    def remarks(self) -> list[str]:
        """All the notes for the user."""
        sampled = f"The past is sampled at {self.nodes} nodes, and at more in each cell that needs them."
        return [*self.notes, *own_notes(self.runs.prepared.notes), *[sampled] * bool(self.nodes)]

    @cached_property
    def axes(self) -> dict[str, Array]:
        return {r.name: grid_values(r) for r in self.ranges}

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes.values()))

    @property
    def branches(self) -> int:
        """How many attractors are kept for each cell: up and down, or those that most starts reach."""
        places = min(len(self.starts), max(self.counted, _LEAST_BRANCHES), _MOST_BRANCHES)
        return 2 if self.hysteresis else places

    @property
    def has_own_start(self) -> bool:
        """Whether the last of the starts is the model's own."""
        return all(value is None for value in self.starts[-1])

    @property
    def samples(self) -> int:
        """How many points of each attractor are kept for an orbit diagram."""
        return _SAMPLES if len(self.ranges) == 1 else 0

    def values(self, cells: Integers) -> Array:
        """The varied parameters' values, by cell."""
        places = np.unravel_index(cells, self.shape)
        return np.column_stack([axis[place] for axis, place in zip(self.axes.values(), places, strict=True)])

    def settings(self) -> dict[str, Any]:
        """All but the model, as it is stored with the result."""
        vary = {r.name: [r.low, r.high, r.count, *(["log"] if r.log else [])] for r in self.ranges}
        numbers = {"effort": self.effort, "tolerance": self.tolerance, "hysteresis": self.hysteresis}
        return {"vary": vary, **numbers, "starts": [list(start) for start in self.starts]}


@lru_cache(maxsize=8)
def _model(model_json: str) -> Model:
    return Model.from_dict(json.loads(model_json))


@lru_cache(maxsize=16)
def _problem(model_json: str, spans: _Spans, nodes: int) -> Runs:
    model, varied = _model(model_json), dict(spans)
    if not nodes and ladder(model, varied, MOST_SAMPLES):
        model = replace(model, system=replace(model.system, equations=at_rest(model.system).equations))
    return Runs(ordinary(model, nodes, varied, gauged=True) if model.system.delays else model, varied)


@lru_cache(maxsize=8)
def _first_nodes(model_json: str, spans: _Spans) -> int:
    model, varied = _model(model_json), dict(spans)
    if not (rungs := ladder(model, varied, MOST_SAMPLES)):
        return 0
    values = np.array(
        list(product(*(np.linspace(*ends, 8 // len(spans) + 1)[1:] for ends in varied.values())))
    )
    return rungs[first_rung(model, rungs, varied, values)]
