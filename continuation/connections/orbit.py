"""An orbit from one saddle to another or the same, by collocation on a finite window of time.

Projection boundary conditions (Beyn, IMA J. Numer. Anal. 10, 1990) put its first point in the unstable
eigenspace of its source, and its last in the stable eigenspace of its target.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from continuation.numerics.linear import eigvals, restricted, solution_space
from continuation.numerics.spectrum import Spectrum
from continuation.problems.equilibria import Equilibria, with_observables
from continuation.problems.orbits import mesh as meshes
from continuation.problems.orbits.kernels import moments, radau
from continuation.problems.orbits.kernels.chain import Chain
from continuation.problems.orbits.kernels.collocation import linearized_field
from continuation.problems.orbits.kernels.simd import LANES, from_lanes
from continuation.problems.orbits.kernels.stages import stage_response
from continuation.problems.problem import Asymmetry, Breakdown, Linearization, Measures, Solution, Solutions
from continuation.space.family import Family
from symbolic.codegen.vector.kernel import linearization_in_lanes
from symbolic.system import Array, Mask

NEAR = 0.02
"""The share of the orbit's size within which it is in a tail, where the flow is all but linear."""
_DECAY = 16.0
"""Each tail is so long that the error of its boundary condition shrinks by exp(-_DECAY) on the way."""
_FEWEST_INTERVALS = 12

Carry = Callable[[Array], Array]


class Layout(NamedTuple):
    """What stays the same along a curve of connections."""

    log: Mask
    absent: Mask
    """The states that are zero all along the orbit. Their eigenvalues take no part."""
    unstable: int
    """How many of the other eigenvalues are unstable, at either saddle."""
    turn: Array | None
    """For a loop, how far its angles advance; None between two saddles."""


class Saddle(NamedTuple):
    equations: Array
    """[df/dx | df/dq | f], scaled."""
    values: NDArray[Any]
    """The eigenvalues by descending real part, in units of the typical rate."""
    adjoints: Array
    """For each of them a real row. Those of the stable ones annul the unstable eigenspace, and conversely."""
    leaving: float
    arriving: float
    """The least rates of growth and of decay. One turns negative beyond a bifurcation of the saddle."""


class Connections(Solutions):
    """The unknowns are the scaled states at the nodes, at the first point and at each saddle; the logarithm
    of the window's length in units of `unit`; and q.

    With two axes the solutions form a curve. With one they form a point, and the only freedom left is the
    length of the window.
    """

    is_free = True

    def __init__(self, family: Family, layout: Layout, mesh: Array, unit: float) -> None:
        self.family, self.layout, self.mesh, self.unit = family, layout, mesh, unit
        self.field = family.field(layout.log)
        self.scale = np.where(layout.log, 1.0, family.scales.states)
        self.shape = (len(mesh) - 1, radau.STAGES, family.size)
        self.shares = np.diff(mesh)[:, None] * radau.QUADRATURE
        self.phases = radau.node_times(mesh)
        self._nodes = math.prod(self.shape)
        self._rows, self._columns = self.field.pattern
        self._entry_scale = self.scale[self._columns] / self.scale[self._rows]
        self._kernel = linearization_in_lanes(self.field.program, family.names, LANES)

    @property
    def type(self) -> str:
        return "HET" if self.layout.turn is None else "HOM"

    @property
    def cost(self) -> int:
        return 300 + self.shape[0] * self.family.size

    def on(self, family: Family) -> Connections:
        return Connections(family, self.layout, self.mesh, self.unit)

    def values(self, u: Array) -> Array:
        return u[: self._nodes].reshape(self.shape)

    def first(self, u: Array) -> Array:
        return u[self._nodes : self._nodes + self.family.size]

    def equilibria(self, u: Array) -> Array:
        """One row for a loop, and two otherwise."""
        size = self.family.size
        return u[self._nodes + size : -len(self.family.axes) - 1].reshape(-1, size)

    def stretch(self, u: Array) -> Array:
        return u[-len(self.family.axes) - 1 : -len(self.family.axes)]

    def duration(self, u: Array) -> float:
        return self.unit * math.exp(self.stretch(u).item())

    def ends(self, u: Array) -> Array:
        """The source and the target."""
        found, turn = self.equilibria(u), self.layout.turn
        return found if turn is None else np.array([found[0], found[0] + turn / self.scale])

    def course(self, u: Array) -> tuple[Array, Array]:
        """The phases and the scaled states of the first point and of every node."""
        return np.append(0.0, self.phases), np.vstack([self.first(u), *self.values(u)])

    def to_user(self, scaled: Array) -> Array:
        return self.field.to_user(scaled * self.scale)

    def states(self, u: Array) -> Array:
        return self.to_user(np.vstack([self.ends(u)[0], self.course(u)[1], self.ends(u)[1]]))

    def saddles(self, u: Array) -> list[Saddle]:
        return [self._saddle(state, self.q(u)) for state in self.equilibria(u)]

    def _saddle(self, state: Array, q: Array) -> Saddle:
        family, size, count = self.family, self.family.size, self.layout.unstable
        out = self.field.linearization(family.names)(0.0, state * self.scale, family.parameters(q))
        equations, end = np.zeros((size, size + len(q) + 1)), size + len(self._rows)
        equations[self._rows, self._columns] = out[size:end] * self.scale[self._columns]
        equations[:, size:-1] = out[end:-size].reshape(size, -1) * family.slopes(q)
        equations[:, -1] = out[:size]
        equations /= family.scales.rate * self.scale[:, None]
        present = np.flatnonzero(~self.layout.absent)
        values, vectors = np.linalg.eig(equations[present][:, present].T)
        order = np.argsort(-values.real, kind="stable")
        values, vectors = values[order], vectors.T[order]
        if values[count - 1].real == values[count].real:
            raise Breakdown("the equilibrium is no longer a saddle")
        adjoints = np.zeros((len(present), size))
        adjoints[:, present] = np.where(values.imag[:, None] < 0, vectors.imag, vectors.real)
        return Saddle(equations, values, adjoints, float(values[count - 1].real), -float(values[count].real))

    def _linearized(self, u: Array) -> tuple[Array, Array]:
        family, q, values = self.family, self.q(u), self.values(u)
        entries, terms = linearized_field(
            self._kernel, values, self.mesh, self.scale, self._entry_scale, self.duration(u),
            family.parameters(q), family.slopes(q), np.eye(len(q) + 1)[0],
        )  # fmt: skip
        # The kernel closes the orbit: it took the last node for the first point.
        gap = values[-1, -1] - self.first(u)
        terms[0, -1, :, :, 0] += np.outer(gap, radau.DERIVATIVE[1:, 0]) / self.mesh[1]
        return entries, terms

    def _conditions(self, u: Array, chain: Chain) -> Array:
        """The equations left by the chain, in its two ends, the saddles, the stretch, q and the residual.

        How the eigenspaces turn is left out. It counts only as much as the ends are away from the saddles.
        """
        size, count, saddles = self.family.size, self.layout.unstable, self.saddles(u)
        width, axes = (2 + len(saddles)) * size, len(self.family.axes)
        matrix = np.zeros((width, width + axes + 2))
        blocks = matrix[:, :width].reshape(width, -1, size)
        blocks[:size, 0], blocks[:size, 1], matrix[:size, width:] = chain.first, chain.last, chain.driven
        for i, saddle in enumerate(saddles, start=2):
            rows = slice(i * size, (i + 1) * size)
            blocks[rows, i], matrix[rows, width + 1 :] = np.split(saddle.equations, [size], axis=1)
        # An absent state is held at the end from which it decays.
        held, decays = np.eye(size), saddles[0].equations.diagonal() < 0
        early = np.vstack([saddles[0].adjoints[count:], held[self.layout.absent & decays]])
        late = np.vstack([saddles[-1].adjoints[:count], held[self.layout.absent & ~decays]])
        source, target = self.ends(u)
        rows = slice(size, size + len(early))
        blocks[rows, 0], blocks[rows, 2], matrix[rows, -1] = early, -early, early @ (self.first(u) - source)
        rows, last = slice(size + len(early), 2 * size), self.values(u)[-1, -1]
        blocks[rows, 1], blocks[rows, -1], matrix[rows, -1] = late, -late, late @ (last - target)
        return matrix

    def _chain(self, entries: Array, terms: Array) -> Chain:
        return Chain(stage_response(self.field, self.mesh, entries, terms), self.shape[0])

    def matrix(self, u: Array) -> Array:
        return self._conditions(u, self._chain(*self._linearized(u)))

    def branching_space(self, u: Array) -> tuple[Array, Array]:
        raise Breakdown("curves of connections are not switched at branch points")

    def linearize(self, u: Array) -> Linearization:
        size, (entries, terms) = self.family.size, self._linearized(u)
        chain = self._chain(entries, terms)
        matrix = self._conditions(u, chain)
        first, last, saddles, scalars = np.split(
            solution_space(matrix, len(matrix), True), [size, 2 * size, len(matrix)], axis=1
        )
        nodes = chain.between(np.hstack([first, scalars]), np.hstack([last, scalars]))[:, : self._nodes]
        space = np.hstack([nodes, first, saddles, scalars[:, :-1]])
        # No step slides along the orbit. On a curve none stretches it within the window either, so that the
        # window follows the orbit's own scale of time.
        velocity = from_lanes(terms[:, 0], self.shape[0])
        sliding = velocity * self.shares[..., None] / self.sizes(u) ** 2
        for mode in (sliding, sliding * self.phases[..., None])[: len(self.family.axes)]:
            space = restricted(space, space[:, : self._nodes] @ mode.ravel())
        return Linearization(space, lambda: self.spectrum(u))

    def spectrum(self, u: Array) -> Spectrum:
        """Not the saddles' own, but values that are all stable if the cycles nearby are: the saddle quantity,
        then the other rates of growth. Two saddles are judged as if a second orbit closed the loop."""
        saddles, size = self.saddles(u), self.family.size
        quantity = sum((s.leaving - s.arriving) / (s.leaving + s.arriving) for s in saddles)
        across = np.mean([s.equations[:, :size].diagonal()[self.layout.absent] for s in saddles], axis=0)
        others = (*saddles[0].values[: self.layout.unstable - 1].real, *across)
        return Spectrum(tuple(map(complex, (quantity, *others))), discrete=False)

    def margin(self, spectrum: Spectrum) -> float:
        return 1.0

    def sizes(self, u: Array) -> Array:
        """Each state's swing, unless that is next to nothing beside the others'."""
        swings = np.ptp(self.values(u), axis=(0, 1))
        return swings + 1e-3 * min(swings.max(), 1.0) + 1e-300

    def _spans(self, u: Array) -> Array:
        return moments.spans(self.values(u), self.layout.log, self.family.floors)

    def weights(self, u: Array) -> Array:
        weights = moments.weights(self.values(u), self.shares, self.layout.log, self.family.floors, len(u))
        spans = self._spans(u)
        self.first(weights)[:] = 0.01 / spans
        self.equilibria(weights)[:] = 0.5 / math.sqrt(self.family.size) / spans
        # A loop that shrinks to a point slows down without end, and must still get there.
        self.stretch(weights)[:] = 0.15 * (self.sizes(u) / spans).max()
        return weights

    def features(self, u: Array) -> Array:
        """Those of the saddles, and the orbit's centre and action, to which the tails add nothing."""
        values, q, still = self.values(u), self.q(u), Equilibria(self.family)
        lefts = np.vstack([self.first(u), values[:-1, -1]])
        slopes = radau.DERIVATIVE[1:, 1:] @ (values - lefts[:, None]) / np.diff(self.mesh)[:, None, None]
        shares = self.shares * (slopes**2).sum(axis=2)
        centre = np.tensordot(shares, values) / (shares.sum() + 1e-300)
        places = self.to_user(np.vstack([self.ends(u), centre]))
        action = np.cbrt(shares.sum() / self.duration(u) / self.family.scales.rate)
        states = (still.features(still.unknowns(x, q))[len(q) :] for x in places)
        return np.concatenate([q, *states, [0.5 * np.arcsinh(action)]])

    def extent(self, u: Array) -> Array:
        states = self.states(u) / self.family.scales.states
        lowest = states.min(axis=0)
        # Beside a saddle on the domain's edge, the boundary condition's own error can be negative.
        return np.array([np.where(np.abs(lowest) < 1e-6, np.abs(lowest), lowest), states.max(axis=0)])

    def asymmetry(self, u: Array, tangent: Array) -> Asymmetry:
        """The orbit's size, which vanishes at a Bogdanov-Takens point."""
        spans = self._spans(u)
        gaps = (self.values(u) - self.equilibria(u)[0]) / spans
        changes = (self.values(tangent) - self.equilibria(tangent)[0]) / spans
        widest = np.abs(gaps).argmax()
        return Asymmetry(abs(gaps.item(widest)), changes.item(widest) * math.copysign(1, gaps.item(widest)))

    def measure(self, u: Array) -> Measures:
        """The source stands for the state and the mean, since the orbit spends for ever beside it."""
        family, states = self.family, self.states(u)
        states[np.abs(states) < 1e-13 * family.scales.states * ~self.layout.log] = 0.0
        values = with_observables(family, 0.0, states, family.parameters(self.q(u)))
        return Measures(values[0], values.min(axis=0), values.max(axis=0), values[0], None)

    def _padded(self, vector: Array) -> tuple[Array, Array]:
        """The mesh and the values with an interval in front that holds the first point, for the kernels."""
        front = np.broadcast_to(self.first(vector), (1, *self.shape[1:]))
        return np.append(0.0, 0.25 + self.mesh / 2), np.concatenate([front, self.values(vector)])

    def defects(self, u: Array) -> Array:
        found = meshes.defects(*self._padded(u), self.layout.log)[1:]
        found[0] = found[1]
        return found

    def _tails(self, u: Array, near: float = NEAR) -> list[tuple[float, float, float]]:
        """For each end, in phases: how long the orbit is near its saddle, how long it must be to gain one
        factor e in accuracy, and the rate at which it goes on beyond the window.

        The boundary condition is off by the square of the distance, and that error decays at the opposite
        rate. So a tail stays short even where its own rate vanishes, as at a saddle-node.
        """
        (phases, course), sizes, saddles = self.course(u), self.sizes(u), self.saddles(u)
        span, found = self.duration(u) * self.family.scales.rate, []
        source, target = self.ends(u)
        for times, gaps, own, other in (
            (phases, course - source, saddles[0].leaving, saddles[0].arriving),
            (1 - phases[::-1], course[::-1] - target, saddles[-1].arriving, saddles[-1].leaving),
        ):
            distances, own = np.abs(gaps / sizes).max(axis=1), max(own, 0.0) * span
            other, inside = max(other, 0.0) * span, times[(distances > near).argmax()]
            if distances[0] > near:
                seen = math.log(distances[3] / distances[0]) / times[3]
                own = max(own, min(seen, other), 0.3)
                inside = -math.log(distances[0] / near) / own
            found.append((inside, 1 / (2 * own + other), own))
        return found

    def is_resolved(self, u: Array) -> bool:
        # A spiral's tail jumps by a whole turn as it grazes the limit, so this limit is the wider one.
        is_long = all(inside > 0.5 * _DECAY * fold for inside, fold, _ in self._tails(u, 2 * NEAR))
        return is_long and bool(self.defects(u).max() < meshes.WORST_DEFECT)

    def adapted(self, solution: Solution) -> tuple[Connections, Carry]:
        return self.refitted(solution.u)

    def refined(self, u: Array) -> tuple[Connections, Carry]:
        """With longer tails as well."""
        return self.refitted(u, decay=1.6 * _DECAY, fineness=2.0)

    def demand(self, u: Array, aim: float) -> Array:
        """Into how many intervals each should be divided."""
        count, _, size = self.shape
        jacobians = np.zeros((count, size, size))
        middles = self._linearized(u)[0][:, :, radau.STAGES // 2, None]
        jacobians[:, self._rows, self._columns] = from_lanes(middles, count)[:, 0]
        if not np.isfinite(jacobians).all():
            raise Breakdown("the derivatives are not finite")
        return np.maximum(
            meshes.demand_of_defects(self.defects(u), aim),
            meshes.demand_of_rates(self.mesh, eigvals(jacobians)),
        )

    def refitted(self, u: Array, decay: float = _DECAY, fineness: float = 1.0) -> tuple[Connections, Carry]:
        """The problem on a window and a mesh that suit u, and the map that carries vectors to it."""
        (early, early_fold, growth), (late, late_fold, fading) = self._tails(u)
        low, high = max(early - decay * early_fold, -3.0), min(1 - late + decay * late_fold, 4.0)
        # An edge within rounding of an end would make an interval of no length.
        inner = self.mesh[(self.mesh > low + 1e-9) & (self.mesh < high - 1e-9)]
        edges = np.concatenate([[low], inner, [high]])
        within = (np.searchsorted(self.mesh, (edges[1:] + edges[:-1]) / 2) - 1).clip(0, self.shape[0] - 1)
        density = self.demand(u, self.family.precision.defect / 4) / np.diff(self.mesh)
        demand = fineness * density[within] * np.diff(edges)
        if not (high > low and np.isfinite(demand).all()):
            raise Breakdown("the orbit has no extent")
        mesh = meshes.graded_mesh((edges - low) / (high - low), demand, _FEWEST_INTERVALS)
        other = Connections(self.family, self.layout, mesh, self.unit * (high - low))
        phases = low + (high - low) * np.append(0.0, other.phases)
        before, after = np.exp(growth * phases.clip(None, 0)), np.exp(-fading * (phases - 1).clip(0))

        def carry(vector: Array) -> Array:
            course = radau.interpolate(*self._padded(vector), 0.25 + phases.clip(0, 1 - 1e-15) / 2)
            # The angles of u make their turn, but those of a tangent do not.
            source, target = self.equilibria(vector)[0], self.equilibria(vector)[-1]
            if vector is u:
                source, target = self.ends(u)
            course = source + (course - source) * before[:, None]
            course = target + (course - target) * after[:, None]
            return np.concatenate([course[1:].ravel(), course[0], vector[self._nodes + self.shape[2] :]])

        return other, carry
