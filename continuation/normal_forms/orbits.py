"""Normal forms at bifurcations of periodic orbits, by periodic normalisation.

The method is that of Kuznetsov, Govaerts, Doedel and Dhooge (SIAM J. Numer. Anal. 43, 2005). Each order of
the centre manifold solves a linear boundary-value problem along the orbit, here on the orbit's own mesh. The
critical eigenfunction v has mean square one in the user's variables; coefficients are per unit of time, or
per iteration. A free cycle also changes its speed with the amplitude, by the factor `delay` below.
"""

from functools import partial

import numpy as np

from continuation.normal_forms.multilinear import Coefficient
from continuation.problems.orbits.kernels.chain import Chain
from continuation.problems.orbits.kernels.simd import from_lanes
from continuation.problems.orbits.periodic import Orbits
from symbolic.system import Array


class Variation:
    """The equations of variation about one orbit."""

    def __init__(self, problem: Orbits, u: Array) -> None:
        self._problem, self._u = problem, u
        self._entries, terms = problem.linearized(u)
        self._velocity = [problem.velocity(terms)] if problem.is_free else []
        self._form = partial(problem.form, u)
        self._homogeneous = problem.chain(self._entries, terms[:, : len(self._velocity)].copy())

    def _chain(self, *terms: Array) -> Chain:
        """Driven by the velocity of a free cycle, then by each term; a complex one takes two columns."""
        parts = [part for t in terms for part in ((t.real, t.imag) if np.iscomplexobj(t) else (t,))]
        return self._problem.chain(self._entries, self._problem.terms_in_lanes(self._velocity + parts))

    def _function(self, chain: Chain, start: Array, factor: complex) -> Array:
        return self._problem.values(chain.expand(start[None], factor)[0])

    def _delayed(self, function: Array, delay: float) -> list[Array]:
        """The term that a change of speed adds to a function's equation, if the speed can change."""
        problem = self._problem
        if not problem.is_free:
            return []
        products = from_lanes(self._entries, len(function)) * function[..., problem.columns]
        return [delay * products @ np.eye(problem.shape[2])[problem.rows]]

    def _length(self, function: Array) -> float:
        problem = self._problem
        in_user_variables = function * np.where(problem.log, problem.states(self._u), problem.scale)
        return float(np.sqrt(problem.average(np.abs(in_user_variables * problem.family.own) ** 2).sum()))

    def eigenfunction(self, multiplier: complex) -> Array:
        """For a multiplier other than a free cycle's 1."""
        chain = self._homogeneous
        start = np.linalg.svd(chain.first + multiplier * chain.last)[2][-1].conj()
        function = self._function(chain, np.append(start, np.zeros(chain.driven.shape[1])), multiplier)
        function = self._problem.as_change(self._u, function)
        return function / self._length(function)

    def _periodic_response(self, term: Array) -> tuple[Array, float]:
        """The periodic h with h' = J h + term + delay * velocity, and the delay."""
        chain = self._chain(term)
        relation = chain.periodic()
        start = np.linalg.lstsq(relation[:, :-1], -relation[:, -1])[0]
        return self._function(chain, np.append(start, 1.0), 1.0), start[-1] * self._problem.is_free

    def _resonance(self, v: Array, multiplier: complex, terms: list[Array]) -> Coefficient:
        """Re c, for the c at which h' = J h + terms - c v has a solution that gains the multiplier."""
        chain, free = self._chain(v * self._problem.along_flow(self._u), *terms), len(self._velocity)
        relation = chain.first + multiplier * chain.last
        if multiplier == 1:
            relation = np.concatenate([relation, chain.driven[:, :free]], axis=1)
        effects = np.linalg.svd(relation)[0][:, -1].conj() @ chain.driven[:, free:]
        if np.iscomplexobj(v):
            effects = effects[::2] + 1j * effects[1::2]
        parts = effects[1:] / effects[0] / self._problem.duration(self._u)
        return Coefficient(float(parts.sum().real), float(np.abs(parts).sum()))

    def flip(self) -> Coefficient:
        """c in x' = c x^3 for the amplitude x of the doubled orbit: negative when supercritical."""
        v = (self.eigenfunction(-1.0), -1.0)
        h, delay = self._periodic_response(self._form(v, v) / 2)
        terms = [self._form(v, (h, 1.0)), self._form(v, v, v) / 6, *self._delayed(v[0], delay)]
        return self._resonance(*v, terms)

    def torus(self, multiplier: complex) -> Coefficient:
        """Re d in w' = i omega w + d w |w|^2: negative when supercritical."""
        v = (self.eigenfunction(multiplier), multiplier)
        conjugate = (v[0].conj(), multiplier.conjugate())
        h11, delay = self._periodic_response(self._form(v, conjugate).real)
        chain, free = self._chain(self._form(v, v) / 2), len(self._velocity)
        weights = np.append(np.zeros(free), [1, 1j])
        start = np.linalg.solve(chain.first + multiplier**2 * chain.last, -chain.driven @ weights)
        h20 = (self._function(chain, np.append(start, weights), multiplier**2), multiplier**2)
        terms = [self._form(v, (h11, 1.0)), self._form(conjugate, h20), self._form(v, v, conjugate) / 2]
        return self._resonance(*v, [*terms, *self._delayed(v[0], delay)])

    def fold(self) -> Coefficient:
        """b in x' = b x^2. On a free cycle, x grows with the period; otherwise its sign means nothing."""
        if not self._problem.is_free:
            v = self.eigenfunction(1.0)
            return self._resonance(v, 1.0, [self._form((v, 1.0), (v, 1.0)) / 2])
        chain, problem = self._homogeneous, self._problem
        kernel = np.linalg.svd(chain.periodic())[2][-2:]
        along_flow = kernel[:, :-1] @ self._velocity[0][-1, -1]
        start = along_flow[1] * kernel[0] - along_flow[0] * kernel[1]
        v = self._function(chain, start, 1.0)
        flow = self._velocity[0]
        v = v - flow * (problem.average(v * flow).sum() / problem.average(flow**2).sum())
        length = np.copysign(self._length(v), start[-1])
        v, delay = v / length, start[-1] / length
        return self._resonance(v, 1.0, [self._form((v, 1.0), (v, 1.0)) / 2, *self._delayed(v, delay)])
