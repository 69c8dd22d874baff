"""Periodic orbits that cross switches, with a mesh point on each crossing.

Each piece has an equal share of the phase, and ends with a link that takes no time, in which the state runs
straight to its reset value. So an orbit is continuous in the phase, however it jumps in time. The moments at
which the pieces end, as fractions of the period, are unknowns, and follow the states in u.

The equations are linearised at fixed time, where a crossing is a link with the saltation matrix and the chain
is that of any cycle. How far each crossing moves is then read from the solution, and the nodes move with it.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from continuation.numerics.forms import derivative
from continuation.numerics.linear import restricted, solution_space
from continuation.numerics.spectrum import Spectrum
from continuation.problems.orbits import mesh as meshes
from continuation.problems.orbits.cycles import Cycles
from continuation.problems.orbits.kernels import radau
from continuation.problems.orbits.kernels.chain import periodic_space
from continuation.problems.orbits.kernels.simd import LANES, to_lanes
from continuation.problems.orbits.periodic import Linearized, Orbits
from continuation.problems.piecewise.itinerary import Piece, Stretch
from continuation.problems.problem import Linearization, Measures, Solution, Solutions, eigenvalues
from continuation.space.family import Family
from symbolic.system import Array, Indices, Mask

_JUMP = 1 / 64
"""The share of a piece's phase that its jump takes."""
_STEPS_TO_AN_INTERVAL = 12
_BRIEFEST = 3e-4
"""An excursion beyond a surface that is briefer than this share of the period only grazes it."""
_TANGENT = 1e-3
"""So does a crossing this much slower than the piece as a whole. The error is the square of either."""


class _Evaluated(NamedTuple):
    linearized: Linearized
    """By phase. The entries are followed by those of the saltation matrices."""
    flow: Array
    """At the nodes, the change of the scaled states per period."""
    delays: Array
    """By piece, how far its end moves with the state there, with each scalar unknown, and by the residual."""


class PiecewiseCycles(Cycles):
    def __init__(
        self, family: Family, log: Mask, parts: Sequence[Array], pieces: Sequence[Piece], multiple: int
    ) -> None:
        """`parts` has a mesh on [0, 1] for each piece."""
        self.parts, self.pieces, count = tuple(parts), tuple(pieces), len(pieces)
        self.crossings = family.crossings(log)
        edges = [(j + (1 - _JUMP) * part) / count for j, part in enumerate(parts)]
        super().__init__(family, log, np.concatenate([*edges, [1.0]]), multiple)
        self.field = self.crossings.field
        self.rows, self.columns = self.field.pattern
        self.entry_scale = self.scale[self.columns] / self.scale[self.rows]
        self._may_explode = False
        self._piece_of = np.repeat(np.arange(count), list(map(len, parts)))
        self._jumps = np.cumsum(list(map(len, parts))) - 1
        self._places = np.concatenate([radau.node_times(np.append(part, 1.0)) for part in parts])
        self._widths = np.concatenate([np.diff(part, append=1.0) for part in parts])
        self._laps = np.array([piece.lap for piece in pieces]) / multiple
        self._last: tuple[bytes, _Evaluated] | None = None

    @property
    def cost(self) -> int:
        """The crossings are not compiled."""
        return 3 * super().cost

    def _compiled_in_lanes(self) -> int:
        return 0

    def __reduce__(self) -> tuple[Any, ...]:
        state = {"_fitted_to": self._fitted_to, "winding": self.winding, "shares": self.shares}
        return PiecewiseCycles, (self.family, self.log, self.parts, self.pieces, self.multiple), state

    @classmethod
    def along(
        cls, family: Family, log: Mask, multiple: int, q: Array, turn: Sequence[Stretch]
    ) -> tuple[PiecewiseCycles, Array]:
        """The problem and a guess, from one turn of a trajectory that nearly closes."""
        parts = []
        for stretch in turn:
            steps = stretch.steps
            places = np.linspace(0, len(steps) - 1, len(steps) // _STEPS_TO_AN_INTERVAL + 3)
            parts.append((np.interp(places, range(len(steps)), steps) - steps[0]) / (steps[-1] - steps[0]))
        cycles = cls(family, log, parts, [stretch.piece for stretch in turn], multiple)
        start, ends = turn[0].steps[0], np.array([stretch.end for stretch in turn])
        period = ends[-1] - start if cycles.is_free else multiple * family.forcing_period(q)[0]
        moments = (ends - start * cycles.is_free) / period
        values, first = np.empty(cycles.shape), turn[0].path(start)
        for j, stretch in enumerate(turn):
            links = cycles._piece_of == j
            times = stretch.steps[0] + cycles._places[links] * (stretch.end - stretch.steps[0])
            values[links] = stretch.path(times.ravel()).T.reshape(*times.shape, -1)
        cycles.wound(family.whole_turns(values[-1, -1] - first))
        values = values - cycles.lifted(np.zeros(cycles.shape), cycles.phases) * cycles.scale
        for jump, after in zip(cycles._jumps, [*(s.path(s.steps[0]) for s in turn[1:]), first], strict=True):
            if cycles.winding is not None and after is not first:
                after = after - cycles.winding * cycles.mesh[jump + 1]
            values[jump] += radau.NODES[:, None] * (after - values[jump])
        return cycles, cycles.assembled(values, moments, period, q)

    def assembled(self, working: Array, moments: Array, period: float, q: Array) -> Array:
        """The unknowns. The problem takes its weights from the first that it is given."""
        u = np.insert(self.unknowns(working, period, q), np.prod(self.shape), moments)
        self.shares = np.abs(self._timing(u)[0])
        return u

    def _like(self, u: Array, family: Family, log: Mask, parts: Sequence[Array]) -> PiecewiseCycles:
        other = PiecewiseCycles(family, log, parts, self.pieces, self.multiple).wound(self.winding)
        other.shares = np.abs(other._time_shares(self._durations(u)))
        return other

    def on(self, family: Family) -> PiecewiseCycles:
        other = PiecewiseCycles(family, self.log, self.parts, self.pieces, self.multiple).wound(self.winding)
        other.shares = self.shares
        return other

    def in_coordinates(self, log: Mask, working: Array, u: Array) -> tuple[Cycles, Array]:
        other = self._like(u, self.family, log, self.parts)
        return other, other.assembled(working, self.moments(u), self.period(u), self.q(u))

    def stored(self, u: Array) -> dict[str, Any]:
        return super().stored(u) | {
            "parts": [part.tolist() for part in self.parts],
            "pieces": [
                [p.lap, list(p.modes), p.switch, p.level, list(map(list, p.firings)), list(map(list, p.tied))]
                for p in self.pieces
            ],
            "moments": self.moments(u).tolist(),
        }

    @classmethod
    def restored(
        cls, family: Family, stored: Mapping[str, Any], multiple: int, period: float, q: Array
    ) -> tuple[PiecewiseCycles, Array]:
        pieces = [
            Piece(
                lap, tuple(modes), switch, level, tuple(map(tuple, firings)), (tuple(tied[0]), tuple(tied[1]))
            )
            for lap, modes, switch, level, firings, tied in stored["pieces"]
        ]
        cycles = cls(family, np.array(stored["log"]), list(map(np.array, stored["parts"])), pieces, multiple)
        cycles.wound(np.array(stored.get("winding", ())))
        return cycles, cycles.assembled(np.array(stored["values"]), np.array(stored["moments"]), period, q)

    def moments(self, u: Array) -> Array:
        first = self.shares.size * self.shape[2]
        return u[first : first + len(self.pieces)]

    def _durations(self, u: Array) -> Array:
        moments = self.moments(u)
        return moments - np.append(moments[-1] - 1, moments[:-1])

    def _time_shares(self, durations: Array) -> Array:
        return (durations[self._piece_of] * self._widths)[:, None] * radau.QUADRATURE

    def fractions(self, u: Array) -> Array:
        """Each node's time, as a fraction of the period."""
        piece = self._piece_of[:, None]
        return self.moments(u)[piece] - self._durations(u)[piece] * (1 - self._places)

    def _timing(self, u: Array) -> tuple[Array, Array]:
        waves = np.exp(2j * np.pi * self.multiple * self.fractions(u)) * (not self.is_free)
        return self._time_shares(self._durations(u)), waves

    def _times(self, u: Array) -> Array:
        """Each node's time since the start of its piece's lap."""
        return self.period(u) * (self.fractions(u) - self._laps[self._piece_of, None])

    def phases_at(self, u: Array, fractions: Array) -> Array:
        moments, count = self.moments(u), len(self.pieces)
        within = (fractions + 1e-9 - moments[-1]) % 1 + moments[-1] - 1
        piece = np.searchsorted(moments, within).clip(0, count - 1)
        place = 1 - (moments[piece] - within + 1e-9) / self._durations(u)[piece]
        return (piece + (1 - _JUMP) * place.clip(0, 1)) / count

    def series(self, u: Array, count: int) -> tuple[Array, Array]:
        even, fractions = np.linspace(0, 1, count + 1), self.fractions(u) % 1
        is_shown = self._widths[:, None] + (radau.NODES == 1) > 0
        times = np.append(even, fractions[is_shown])
        phases = np.append(self.phases_at(u, even), self.phases[is_shown])
        order = np.argsort(times, kind="stable")
        return times[order], phases[order]

    def along_flow(self, u: Array) -> Array:
        widths = self._durations(u)[self._piece_of] * self._widths
        return (widths / np.diff(self.mesh))[:, None, None]

    @cached_property
    def _groups(self) -> dict[tuple[float, ...], Indices]:
        """The links of each choice of modes. A jump has those of the piece that follows."""
        groups, count = defaultdict(list), len(self.pieces)
        for link, piece in enumerate((self._piece_of + (self._widths == 0)) % count):
            groups[self.pieces[piece].modes].append(link)
        return {modes: np.array(links) for modes, links in groups.items()}

    def _nodes(self, u: Array) -> tuple[Array, Array]:
        """The times and the scaled states at which the field is taken. In a jump, those just after it."""
        times, values = self._times(u), self.lifted(self.values(u), self.phases).copy()
        durations, following = self._durations(u), np.roll(self._laps, -1)
        times[self._jumps] = self.period(u) * (np.roll(self.moments(u) - durations, -1) - following)[:, None]
        values[self._jumps] = values[self._jumps, -1:]
        return times, values

    def _by_modes(self, u: Array, function: Callable[[Indices, Array], Array]) -> Array:
        """At every node, from a function of some links and of their parameters."""
        parameters = self.family.parameters(self.q(u))
        found = [
            function(links, self.crossings.parameters(parameters, modes))
            for modes, links in self._groups.items()
        ]
        return np.concatenate(found)[self._order]

    @cached_property
    def _order(self) -> Indices:
        return np.argsort(np.concatenate(list(self._groups.values())))

    def _evaluated(self, u: Array) -> _Evaluated:
        if self._last is None or self._last[0] != u.tobytes():
            self._last = u.tobytes(), self._evaluate(u)
        return self._last[1]

    def _evaluate(self, u: Array) -> _Evaluated:
        family, q, period, (_, _, size) = self.family, self.q(u), self.period(u), self.shape
        stretches = self._free_stretches if self.is_free else family.forcing_period(q)[1]
        (times, points), kernel = self._nodes(u), self.field.linearization(family.names)
        out = period * self._by_modes(u, lambda links, p: kernel(times[links], points[links] * self.scale, p))
        end, along = size + len(self.rows), self.along_flow(u)
        flow = out[..., :size] / self.scale
        terms = np.zeros((*self.shape[:2], len(stretches) + 1, size))
        terms[..., :-1, :] = (flow + times[..., None] * out[..., -size:] / self.scale)[
            ..., None, :
        ] * stretches[:, None]
        by_parameter = out[..., end:-size].reshape(*self.shape, -1) * family.slopes(q)
        terms[..., self.is_free : -1, :] += by_parameter.swapaxes(2, 3) / self.scale
        terms[..., -1, :] = flow
        terms *= along[..., None]
        values = self.lifted(self.values(u), self.phases)
        rises = values - self._lefts(values)[:, None]
        terms[..., -1, :] -= radau.DERIVATIVE[1:, 1:] @ rises / np.diff(self.mesh)[:, None, None]
        jumps, ramp = self._jumps, radau.NODES[:, None]
        before, after = flow[jumps - 1, -1], flow[jumps, -1]
        change, delays = self._crossed(
            u, times[jumps - 1, -1], values[jumps - 1, -1], before, after, stretches
        )
        terms[jumps] = ramp[..., None] * change[:, None, size:]
        terms[jumps, :, -1] -= rises[jumps]
        if self.is_free:
            terms[jumps, :, 0] = after[:, None]
        flow[jumps] = before[:, None] + ramp * (after - before)[:, None]
        saltations = np.zeros((*self.shape[:2], size * size))
        saltations[jumps] = change[:, None, :size].reshape(len(jumps), 1, -1)
        entries = to_lanes(
            np.concatenate([out[..., size:end] * self.entry_scale * along, saltations], axis=-1)
        )
        return _Evaluated(
            Linearized(entries, self.terms_in_lanes(list(np.moveaxis(terms, 2, 0)))), flow, delays
        )

    def _lefts(self, values: Array) -> Array:
        lefts = np.roll(values[:, -1], 1, axis=0)
        lefts[0] -= 0.0 if self.winding is None else self.winding / self.scale
        return lefts

    @cached_property
    def _endings(self) -> dict[tuple[Any, ...], list[int]]:
        """The pieces that end alike."""
        endings = defaultdict(list)
        for j, piece in enumerate(self.pieces):
            endings[piece.modes, piece.switch, piece.level, piece.firings].append(j)
        return endings

    def _crossed(
        self, u: Array, times: Array, states: Array, before: Array, after: Array, stretches: Array
    ) -> tuple[Array, Array]:
        """By crossing: the change beyond it, and its delay, from each state, scalar and the residual."""
        crossings, size, count, q = self.crossings, self.shape[2], len(times), self.q(u)
        # The last direction is along the flow.
        points = np.zeros((count, size + len(stretches) + 1, crossings.jump.width))
        points[..., :size] = (states * self.scale)[:, None]
        points[:, :size, size : 2 * size] = np.diag(self.scale)
        points[:, size:-1, 2 * size] = times[:, None] * stretches
        points[:, -1 - len(q) : -1, 2 * size + 1 :] = np.diag(self.family.slopes(q))
        points[:, -1, size : 2 * size], points[:, -1, 2 * size] = before * self.scale, self.period(u)
        slopes, misses = np.empty(points.shape[:2]), np.empty(count)
        for (modes, switch, level, firings), rows in self._endings.items():
            p, part, t = crossings.parameters(self.family.parameters(q), modes), points[rows], times[rows]
            slopes[rows] = crossings.jump(t[:, None], part, p)[..., 2 * size + switch]
            misses[rows] = crossings.watch(t, part[:, 0, :size], p)[:, switch] - level
            for flags in firings:
                p[crossings.flags] = flags
                part[..., : 2 * size] = crossings.jump(t[:, None], part, p)[..., : 2 * size]
            points[rows] = part
        delays = -np.column_stack([slopes[:, :-1], misses]) / slopes[:, -1:]
        change = points[..., size : 2 * size] / self.scale
        drift = change[:, -1] - after
        change[:, -1] = points[:, 0, :size] / self.scale - states
        return change + delays[..., None] * drift[:, None], delays

    def linearized(self, u: Array) -> Linearized:
        return self._evaluated(u).linearized

    def response(self, entries: Array, terms: Array) -> Array:
        size, known = self.shape[2], len(self.rows)
        response = super().response(np.ascontiguousarray(entries[:, :known]), terms)
        block, lane = np.divmod(self._jumps, LANES)
        saltations = entries[block, known:, 0, lane].reshape(-1, size, size, 1)
        identity = np.eye(size)[..., None]
        response[block, :size, :, :, lane] = identity + radau.NODES * (saltations - identity)
        response[block, size:, :, :, lane] = terms[block, :, :, :, lane]
        if self.is_free and terms.shape[1]:
            # The period's term holds the velocity there, but no time passes.
            response[block, size, :, :, lane] = 0.0
        return response

    def moved(self, u: Array, space: Array, residuals: Array) -> Array:
        """Rows of changes at fixed times as changes of the unknowns, given their weights of the residual."""
        _, flow, delays = self._evaluated(u)
        values = space[:, : flow.size].reshape(-1, *self.shape)
        scalars, size = space[:, flow.size :], self.shape[2]
        shifts = np.einsum("vjs,js->vj", values[:, self._jumps - 1, -1], delays[:, :size])
        shifts += np.column_stack([scalars, residuals]) @ delays[:, size:].T
        piece = self._piece_of[:, None]
        at_nodes = shifts[:, piece] * self._places + shifts[:, piece - 1] * (1 - self._places)
        return np.hstack([(values + at_nodes[..., None] * flow).reshape(len(space), -1), shifts, scalars])

    def _completed(self, u: Array, space: Array) -> tuple[Array, Array]:
        """With the moments; and how far each vector moves the last, which a free cycle holds as its phase."""
        space = self.moved(u, space, np.eye(len(space))[-1])
        return space, space[:, self.shares.size * self.shape[2] + len(self.pieces) - 1].copy()

    def linearize(self, u: Array) -> Linearization:
        entries, terms = self.linearized(u)
        response = self.response(entries, terms)
        space, shifts = self._completed(u, periodic_space(response, self.shape[0]))
        space = restricted(space, shifts) if self.is_free else space
        return Linearization(space, lambda: self._multipliers(u, entries, terms, response))

    def branching_space(self, u: Array) -> tuple[Array, Array]:
        chain = self.chain(*self.linearized(u))
        small = solution_space(chain.periodic(), self.shape[2] - 1, False)
        space, shifts = self._completed(u, chain.expand(small))
        return (restricted(space, shifts), restricted(small, shifts)) if self.is_free else (space, small)

    @property
    def is_planar(self) -> bool:
        return False

    def _multipliers(self, u: Array, entries: Array, terms: Array, response: Array | None = None) -> Spectrum:
        if self.is_free and self.shape[2] == 1:
            return eigenvalues(np.exp([[-700.0]]), discrete=True)
        return Orbits._multipliers(self, u, entries, terms, response)

    def spectra(self, points: Array) -> list[Spectrum]:
        return Solutions.spectra(self, points)

    def form(self, u: Array, *functions: tuple[Array, complex]) -> Array:
        """Only where time alone decides the crossings, and at most one round of events fires."""
        if self.crossings.pieces.depends_on_state or any(len(piece.firings) > 1 for piece in self.pieces):
            raise np.linalg.LinAlgError("normal forms are not computed across switches in the state")
        (times, points), vectors = self._nodes(u), [v * self.scale for v, _ in functions]
        points = points * self.scale
        form = self._by_modes(
            u,
            lambda links, p: derivative(
                self.field, times[links], points[links], p, *(v[links] for v in vectors)
            ),
        )
        form = form * (self.period(u) * self.along_flow(u))
        for piece, jump in zip(self.pieces, self._jumps, strict=True):
            for flags in piece.firings:
                p, at = (
                    self.crossings.parameters(self.family.parameters(self.q(u)), piece.modes),
                    (jump - 1, -1),
                )
                p[self.crossings.flags] = flags
                form[jump] = derivative(
                    self.crossings.reset, times[at], points[at], p, *(v[at] for v in vectors)
                )
        return form / self.scale

    def as_change(self, u: Array, function: Array) -> Array:
        if np.iscomplexobj(function) or not self.crossings.pieces.depends_on_state:
            return function
        # It is a flip's, so the shift at the start is minus that at the end.
        space = np.append(function.ravel(), np.zeros_like(self.scalars(u)))[None]
        moved = self.moved(u, space, np.zeros(1))[0]
        first, values = self._piece_of == 0, self.values(moved)
        start = 2 * self.moments(moved)[-1] * (1 - self._places[first])
        values[first] -= start[..., None] * self._evaluated(u).flow[first]
        return values

    def doubled(self, u: Array) -> tuple[Cycles, Array]:
        later = [piece._replace(lap=piece.lap + self.multiple * (not self.is_free)) for piece in self.pieces]
        twice = PiecewiseCycles(
            self.family, self.log, self.parts * 2, [*self.pieces, *later], 2 * self.multiple
        )
        working, moments = np.tile(self.values(u) * self.scale, (2, 1, 1)), self.moments(u)
        twice.wound(self.winding, 2)
        return twice, twice.assembled(
            working, np.append(moments, moments + 1) / 2, 2 * self.period(u), self.q(u)
        )

    def halved(self, u: Array) -> tuple[Cycles, Array]:
        count, moments = max(len(self.pieces) // 2, 1), self.moments(u)
        half = PiecewiseCycles(
            self.family, self.log, self.parts[:count], self.pieces[:count], max(1, self.multiple // 2)
        ).wound(self.winding, 0.5)
        working = self.values(u)[: half.shape[0]] * self.scale
        ends = 2 * moments[:count]
        return half, half.assembled(
            working, ends / ends[-1] if self.is_free else ends, self.period(u) / 2, self.q(u)
        )

    def measure(self, u: Array) -> Measures:
        (times, points), size = self._nodes(u), self.shape[2]
        working = self.lifted(self.values(u), self.phases) * self.scale
        outputs = self.field.observables
        shown = self._by_modes(u, lambda links, p: outputs(times[links], points[links] * self.scale, p))
        # An output may jump with the modes, and is made to run straight to its new value, as the state does.
        lefts = shown[self._jumps - 1, -1:]
        shown[self._jumps] = lefts + radau.NODES[:, None] * (shown[self._jumps] - lefts)
        smooth = np.concatenate([working, shown], axis=-1)
        phases = radau.peak_times(self.mesh, np.concatenate([-smooth, smooth], axis=-1))
        lowest, highest = (
            part.diagonal() for part in self.sample(smooth, phases).reshape(2, smooth.shape[2], -1)
        )
        start = self.sample(smooth, self.phases_at(u, np.zeros(1)))[0]
        ends = np.array(
            [start, np.fmin(lowest, smooth.min(axis=(0, 1))), np.fmax(highest, smooth.max(axis=(0, 1)))]
        )
        ends[:, :size], smooth[..., :size] = self.field.to_user(ends[:, :size]), self.field.to_user(working)
        mean = self._timing(u)[0].ravel() @ smooth.reshape(self.shares.size, -1)
        return self.around(Measures(ends[0], ends[1], ends[2], mean, self.period(u)))

    def defects(self, u: Array) -> Array:
        """The slope at each interval's left end, against the field there."""
        values, flow = self.lifted(self.values(u), self.phases), self._evaluated(u).flow
        slopes = radau.DERIVATIVE[0, 1:] @ (values - self._lefts(values)[:, None])
        widths = self._durations(u)[self._piece_of] * self._widths
        misses = np.abs(slopes - widths[:, None] * np.roll(flow[:, -1], 1, axis=0))
        return (misses / meshes.error_sizes(self.values(u), self.log)).max(axis=1) * (self._widths > 0)

    def carried(self, vector: Array, other: Cycles) -> Array:
        values = self.sample(self.values(vector), other.phases).ravel()
        return np.concatenate([values, self.moments(vector), self.scalars(vector)])

    def _with_parts(self, parts: Sequence[Array], u: Array) -> PiecewiseCycles:
        other = self._like(u, self.family, self.log, parts)
        other._fitted_to = self.carried(u, other)
        return other

    def _rates(self, entries: Array) -> Any:
        if not len(self.rows):
            return np.zeros((self.shape[0], 1))  # Only the resets depend on the state.
        return super()._rates(entries[:, : len(self.rows)])

    def _rates_per_interval(self, u: Array) -> Array:
        return super()._rates_per_interval(u)[: len(self.rows)]

    def _is_stale(self, solution: Solution) -> bool:
        """Also once an invader's growth comes to undo a decline that the mesh left unresolved."""
        rates = self._rates(self.linearized(solution.u).entries)
        return super()._is_stale(solution) or bool(meshes.demand_of_rates(self.mesh, rates).max() > 1.5)

    def refitted(self, u: Array) -> PiecewiseCycles:
        demand = np.maximum(
            meshes.demand_of_defects(self.defects(u), self.family.precision.defect),
            meshes.demand_of_rates(self.mesh, self._rates(self.linearized(u).entries)),
        )
        parts = [
            meshes.graded_mesh(part, demand[self._piece_of == j][:-1], 2) for j, part in enumerate(self.parts)
        ]
        half, odd = divmod(len(parts), 2)
        if not odd and self.asymmetry(u, u).is_near_parent:
            parts = [max(pair, key=len) for pair in zip(parts[:half], parts[half:], strict=True)] * 2
        return self._with_parts(parts, u)

    def refined(self, u: Array) -> tuple[Cycles, Callable[[Array], Array]]:
        parts = [np.interp(np.arange(2 * len(p) - 1) / 2, range(len(p)), p) for p in self.parts]
        other = self._with_parts(parts, u)
        return other, lambda vector: self.carried(vector, other)

    def extent(self, u: Array) -> Array:
        """On a curve of branch points an absent population holds the corrector's noise, amplified."""
        ends = super().extent(u)
        is_absent = self.family.nonnegative & ~self.log & (np.abs(ends).max(axis=0) < 1e-4)
        return np.where(is_absent & (len(self.family.axes) > 1), np.maximum(ends, 0.0), ends)

    def dwell(self, u: Array) -> float:
        speeds = np.abs(self._evaluated(u).flow).max(axis=2)
        return float(self._timing(u)[0][speeds < 0.1 * np.ptp(self.values(u), axis=(0, 1)).max()].sum())

    def _margins(self, u: Array) -> Iterator[tuple[float, str]]:
        """What must stay positive for the itinerary to hold, each with what happens when it does not."""
        known, durations, count = self.crossings.pieces, self._durations(u), self.crossings.count
        for j, piece in enumerate(self.pieces):
            previous, surface = self.pieces[j - 1].switch, known.surface(piece.switch)
            if previous == piece.switch and known.is_moved_by_state[previous] and len(self.pieces) > 1:
                yield durations[j] - _BRIEFEST, f"it grazes the switching surface {surface}"
            else:
                yield durations[j], f"its crossings of {known.surface(previous)} and {surface} coincide"
        for j in range(len(self.pieces)):
            if all(known.is_timed):
                gaps = self._gaps(u, j, np.array([0.0, 1.0])).min(axis=0)
                gap, least = int(gaps.argmin()), float(gaps.min())
            else:
                places = np.append(0.0, self._places[self._piece_of == j][:-1])
                gap, least = meshes.least(partial(self._gaps, u, j), places)
            verb = (
                "grazes the switching surface" if known.is_moved_by_state[gap % count] else "gains the switch"
            )
            yield least, f"it {verb} {known.surface(gap)}"

    def _gaps(self, u: Array, j: int, places: Array) -> Array:
        """At places in a piece. One that is zero at an end is divided by the distance from there."""
        piece, crossings, count = self.pieces[j], self.crossings, len(self.pieces)
        phases = (j + (1 - _JUMP) * places) / count
        states = self.lifted(self.sample(self.values(u), phases), phases) * self.scale
        fractions = self.moments(u)[j] - self._laps[j] - self._durations(u)[j] * (1 - places)
        p = crossings.parameters(self.family.parameters(self.q(u)), piece.modes)
        seen = crossings.watch(self.period(u) * fractions, states, p)
        arguments, slopes = seen[:, : crossings.count], seen[:, crossings.count : 2 * crossings.count]
        slopes = np.hstack([slopes, -slopes]) * (self.period(u) * abs(self._durations(u)[j]))
        gaps = crossings.gaps(arguments, p[crossings.modes])
        for tied, distance in zip(piece.tied, (places, 1 - places), strict=True):
            part = gaps[:, tied]
            # Switches that coincided when the itinerary was found may part later.
            is_shown = (distance > 1e-4)[:, None] | (
                part
                < -1e-5
                * np.abs(arguments[:, np.mod(tied, crossings.count).astype(int)]).max(axis=0, initial=1.0)
            )
            gaps[:, tied] = np.where(is_shown, part / np.maximum(distance, 1e-4)[:, None], np.inf)
        # At the ends themselves that quotient is the slope, which vanishes where a crossing turns tangent.
        for tied, place, switch in zip(
            piece.tied, (0, 1), (self.pieces[j - 1].switch, piece.switch), strict=True
        ):
            for gap in (gap for gap in tied if gap % crossings.count == switch):
                at_end = places == place
                outward = (1 - 2 * place) * slopes[at_end, gap] - _TANGENT * np.ptp(arguments[:, switch])
                gaps[at_end, gap] = np.minimum(gaps[at_end, gap], outward)
        is_mark = np.arange(crossings.count) >= crossings.pieces.acting
        is_absent = (p[crossings.modes] == 0) & ~crossings.is_floor & ~arguments.any(axis=0)
        return np.where(np.tile(is_mark | is_absent, 2), np.inf, gaps)

    def clearance(self, u: Array) -> float:
        return float(min(1.0, *(margin for margin, _ in self._margins(u))))

    def border(self, u: Array) -> str:
        margins = list(self._margins(u))
        # Two crossings that change their order also close a gap, but the order is the cause.
        return next((words for margin, words in margins if margin < 0), min(margins)[1])
