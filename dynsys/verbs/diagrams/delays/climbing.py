"""Choosing the nodes for a diagram, by searches without an audit on ever more of them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from continuation.native import Search
from continuation.results import Branches, Points
from continuation.search.survey import Reach
from continuation.space.box import Axis
from dynsys.model.memory import has_populations, ladder, ordinary
from dynsys.model.model import Model
from dynsys.verbs.diagrams.delays.agreement import Agreement, Found, compared
from dynsys.verbs.diagrams.delays.reporting import reported
from dynsys.verbs.diagrams.delays.starts import start_with
from dynsys.verbs.diagrams.engine.request import Start, request_for
from dynsys.verbs.diagrams.preparing import prepared_for
from dynsys.verbs.diagrams.result import Diagram
from dynsys.verbs.diagrams.running import Interrupted
from symbolic.delays.spectrum import Linearizer
from symbolic.transformations.pipeline import Prepared

_MOST_SAMPLES = 26
"""The work of a cycle grows with the cube of the states."""
_CLOSE = {1: 2e-6, 2: 1e-4}
"""By the number of axes: two searches that differ by less agree, and the finer is then far better."""
_ROOT_ERROR = 1e-2
"""The error at the highest frequency at which a root can cross. With less, the crossing is at least seen."""
_CHECKED_VERTICES = 24

Run = Callable[[Model, Prepared, Start | None], Diagram]


class Climb:
    def __init__(self, model: Model, axes: tuple[Axis, ...], reach: Reach, start: Start | None) -> None:
        self.model, self.axes, self.reach, self.start = model, axes, reach, start
        self.spans = {axis.name: (axis.low, axis.high) for axis in axes}
        self.rungs = ladder(model, self.spans, _MOST_SAMPLES)
        self.are_populations = has_populations(model.system, self.spans)
        # The engine is told the model's own states, so that it reports no others as present or absent.
        domain = "nonnegative" if self.are_populations else model.system.domain
        self._shown = replace(model, system=replace(model.system, domain=domain))
        self._prepared: dict[int, Prepared] = {}

    def prepared(self, nodes: int) -> Prepared:
        if nodes not in self._prepared:
            self._prepared[nodes] = prepared_for(ordinary(self.model, nodes, self.spans), self.axes)
        return self._prepared[nodes]

    def diagram(self, run: Run) -> Diagram:
        if not self.rungs:
            return replace(run(self.model, self.prepared(0), self.start), model=self.model)
        rung, coarse = self._climbed()
        nodes = self.rungs[rung - 1 : rung + 1]
        prepared = self.prepared(nodes[1])
        try:
            found = run(self._shown, prepared, start_with(self.start, prepared.system, nodes[1]))
        except Interrupted as stop:
            seen = Found(stop.partial.points, stop.partial.branches)
            agreement = self._compared(seen, coarse or Found(Points(), Branches()), self.axes)
            raise Interrupted(reported(stop.partial, self.model, prepared.system, agreement, nodes)) from None
        fine = Found(found.points, found.branches)
        agreement = self._compared(fine, coarse or self._searched(nodes[0]), self.axes)
        if not agreement.is_whole and self.start is None and found.audit.starts:
            # The audit may have found what no search without one does.
            agreement = self._compared(fine, self._searched(nodes[0], is_audited=True), self.axes)
        result = reported(found, self.model, prepared.system, agreement, nodes)
        gaps, notes = list(result.gaps), list(result.notes)
        if self._nodes_for_roots(fine) > nodes[1]:
            gaps.append(
                f"The delay is too long for {nodes[1]} nodes to show every frequency at which an equilibrium "
                "can lose its stability. `dynsys analyze` gives the exact conditions."
            )
        if self.are_populations and self.model.system.domain is None:
            notes.append(
                "Only solutions with non-negative states are shown, since the equations keep them so. "
                'For all, set domain = "real".'
            )
        return replace(result, gaps=tuple(gaps), notes=tuple(notes))

    def _climbed(self) -> tuple[int, Found | None]:
        """The rung to report, and in one parameter what the rung below found. In two, edges are searched."""
        if len(self.axes) == 1 or self.start is not None:
            return self._climbed_along(1, self.axes, {})
        rung = 1
        for along, across in (self.axes, self.axes[::-1]):
            for place in (0.1, 1.0):
                rung = self._climbed_along(rung, (along,), {across.name: across.value(place)})[0]
        return rung, None

    def _climbed_along(self, rung: int, axes: tuple[Axis, ...], held: dict[str, float]) -> tuple[int, Found]:
        coarse, before = self._searched(self.rungs[rung - 1], axes, held), math.inf
        close = _CLOSE[len(self.axes)]
        while rung + 1 < len(self.rungs):
            fine = self._searched(self.rungs[rung], axes, held)
            agreement = self._compared(fine, coarse, axes)
            # The error falls faster than geometrically, so the last two differences foretell the next.
            fall = min(2 * agreement.error / before, 1) if before < 1 else 1
            is_complete = (
                len(fine.points) == len(coarse.points)
                and self._nodes_for_roots(fine, held) <= self.rungs[rung]
            )
            is_settling = agreement.is_whole and is_complete
            if is_settling and agreement.error * fall < close:
                break
            rung, coarse = rung + 1, fine
            before = agreement.error if agreement.is_whole and agreement.error else math.inf
            if is_settling and agreement.error * fall**2 < close:
                break
        return rung, coarse

    def _searched(
        self,
        nodes: int,
        axes: tuple[Axis, ...] = (),
        held: dict[str, float] | None = None,
        is_audited: bool = False,
    ) -> Found:
        prepared = self.prepared(nodes)
        prepared = prepared.changed(prepared.system.with_parameters(held or {}))
        start = start_with(self.start, prepared.system, nodes)
        request, _ = request_for(self._shown, prepared, axes or self.axes, self.reach, start)
        search = Search(replace(request, is_audited=is_audited))
        search.run()
        if search.is_cancelled:
            raise KeyboardInterrupt
        found = search.findings()
        return Found(found.points, found.branches)

    def _compared(self, fine: Found, coarse: Found, axes: Sequence[Axis]) -> Agreement:
        return compared(fine, coarse, axes, self.model.states, self.are_populations)

    def _nodes_for_roots(self, found: Found, held: dict[str, float] | None = None) -> int:
        """Two searches may both miss a fast oscillation, so the equilibria say which can matter."""
        exact, system, nodes = Linearizer(self.model.system), self.model.system, [0]
        for branch in found.branches:
            if branch.period is not None or not set(self.model.states) <= set(branch.values):
                continue
            states = np.column_stack([branch.values[x] for x in self.model.states])
            # Waves about an absent population are negative half of the time.
            is_absent = self.are_populations & (np.abs(states) <= 1e-9 * np.abs(states).max()).any(axis=1)
            rows = np.flatnonzero(branch.stable | ~is_absent)
            for row in (*rows[:: len(rows) // _CHECKED_VERTICES + 1], *rows[-1:]):
                values = {k: v[row] for k, v in branch.parameters.items()} | (held or {})
                at = system.with_parameters({k: v for k, v in values.items() if k in system.parameters})
                nodes.append(exact.at(states[row], at.parameter_vector()).nodes(_ROOT_ERROR))
        return max(nodes)
