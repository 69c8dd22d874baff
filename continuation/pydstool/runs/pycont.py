"""PyCont's curves, driven by callbacks. Importing this module patches NumPy: it is for the worker alone.

A branch of equilibria is PyCont's EP-C, one of fixed points its FP-C, and a bifurcation curve its UD-C. Its
Generators, which would need a compiler, are not used: the hooks that would call them call our functions.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, Protocol

import numpy as np

from continuation.problems.problem import Breakdown
from continuation.pydstool.runs.compatibility import import_pycont
from continuation.pydstool.runs.detection import TURNED, VANISHED
from continuation.pydstool.runs.tracks import Arc, Vertex
from continuation.worker.channel import channel
from symbolic.system import Array

import_pycont()
_curves, _points, _tests = (
    sys.modules[f"PyDSTool.PyCont.{name}"] for name in ("Continuation", "BifPoint", "TestFunc")
)

MOST_STEPS = 3000
# Plain floats: PyCont passes its options through `repr` and `exec`.
_OPTIONS = {
    "MaxNumPoints": MOST_STEPS,
    "ClosedCurve": MOST_STEPS,
    "MinStepSize": 1e-8,
    "MaxStepSize": 1.0,
    "MaxCorrIters": 7,
    "MaxTestIters": 30,
    "VarTol": 1e-6,
    "FuncTol": 1e-6,
    "TestTol": 1e-10,
    "verbosity": 0,
}
_EVENTS = {"LP": "fold", "LPC": "fold", "PD": "flip", "BP": "branching"}
FAILURES = (Breakdown, ValueError, np.linalg.LinAlgError)
Test = Callable[[Vertex], float]


class Supervisor(Protocol):
    def accepts(self, vertex: Vertex) -> bool:
        """Whether a step to which the corrector has converged may stand."""

    def advance(self, vertex: Vertex, curve: Curve) -> float:
        """Take note of a step. The result is the longest next one, or 0 to stop."""


class _Model:
    """All that PyCont asks of a PyDSTool model. The names are neutral, and sort in their own order."""

    def __init__(self, states: dict[str, float], parameters: dict[str, float]) -> None:
        self._answers: dict[str, Any] = {"vars": list(states), "pars": parameters, "ics": states}

    def query(self, what: str) -> Any:
        return self._answers[what].copy()

    def haveJacobian(self) -> bool:
        return True

    def haveJacobian_pars(self) -> bool:
        return False


class Curve:
    """What the three kinds of PyCont curve have in common here. Methods in camel case override PyCont's."""

    kind: str
    located: tuple[str, ...] = ()
    """The points that PyCont's own test functions detect."""

    def __init__(self, start: Vertex) -> None:
        self.locus, self._supervisor = start.locus, None
        self._is_stepping = False
        size = start.dynamics.size
        names = [f"x{i:04}" for i in range(size)] + [f"p{i}" for i in range(len(start.q))]
        values = dict(zip(names, start.x.tolist(), strict=True))
        # To UD-C, the parameter that a condition uses up is one more variable.
        size += start.locus.condition is not None
        states, parameters = ({name: values[name] for name in part} for part in (names[:size], names[size:]))
        if start.locus.condition:
            states = {f"x{i:04}": value for i, value in enumerate(states.values())}
        options = {
            **_OPTIONS,
            "name": "curve",
            "type": self.kind,
            "freepars": list(parameters),
            "initpoint": states | parameters,
            "initdirec": dict(zip(states | parameters, start.tangent.tolist(), strict=True)),
            "LocBifPoints": list(self.located),
        }
        if start.locus.condition:
            options |= {"uservars": list(states), "userpars": parameters, "userfunc": None, "userjac": True}
        model = _Model(states, parameters)
        super().__init__(model, model, None, None, options)  # type: ignore[call-arg]

    @staticmethod
    def through(start: Vertex) -> Any:
        if start.locus.condition:
            return _BifurcationCurve(start)
        return (_FixedPoints if start.dynamics.discrete else _Equilibria)(start)

    def follow(self: Any, supervisor: Supervisor, first_step: float) -> None:
        """Until the supervisor stops it, the steps run out, or the corrector fails at the shortest step."""
        self._supervisor, self._is_stepping, self.StepSize = supervisor, True, first_step
        with suppress(_curves.PyDSTool_ExistError):
            self.forward()

    def corrected(self: Any, guess: Vertex) -> Vertex | None:
        x, tangent = guess.x.copy(), guess.tangent.copy()
        return self._vertex(x, tangent) if self.Corrector(x, tangent)[1] else None

    def zero_of(self, test: Test, arc: Arc, tolerance: float = VANISHED) -> Vertex | None:
        """Where a test function that changes sign along an arc vanishes, by PyCont's secant search."""
        function = _tests.TestFunc((len(arc.start.x), 1), None, self)
        function.func = lambda x, tangent: np.array([test(self._vertex(x, tangent))])
        return self._located(_points.BifPoint(function, _points.iszero), arc, tolerance)

    def detected(self: Any, arc: Arc) -> Iterator[tuple[str, Vertex | None]]:
        """The events that PyCont's own test functions show in the last step, each where PyCont locates it."""
        for label in self.located:
            point = self.BifPoints[label]
            # Signs, since the product of two determinants can underflow.
            signs = (np.sign([test[self.loc - 1][0], test[self.loc][0]]) for test in point.testfuncs)
            if all(flag(*pair) for flag, pair in zip(point.flagfuncs, signs, strict=True)):
                # PyCont solves an extended system for a branch point: the better way, if it converges.
                found = self._located(point, arc, VANISHED**2) if label == "BP" else None
                by_secants = _points.BifPoint(point.testfuncs, point.flagfuncs)
                tolerance = TURNED if _EVENTS[label] == "fold" else VANISHED
                yield _EVENTS[label], found or self._located(by_secants, arc, tolerance)

    def _located(self: Any, point: Any, arc: Arc, tolerance: float) -> Vertex | None:
        """PyCont returns its last iterate in any case, so the test must be seen to have vanished there."""

        def test(vertex: Vertex) -> float:
            self._preTestFunc(vertex.x, vertex.tangent)
            return float(point.testfuncs[0].func(vertex.x, vertex.tangent)[0])

        with suppress(*FAILURES):
            x, tangent = point.locate(*((v.x.copy(), v.tangent.copy()) for v in (arc.start, arc.end)), self)
            found = self._vertex(x, tangent / np.linalg.norm(tangent))
            if not (arc.holds(x, 0.2 * arc.length) and np.abs(self.locus.residual(x)).max() < self.FuncTol):
                return None
            # A test may grow exponentially along a step, so the gentler of its two slopes is the measure.
            ways = np.abs(arc.fraction(x) - np.array([0.0, 1.0])) + 1e-12
            slope = (np.abs([test(arc.start), test(arc.end)]) / ways).min()
            return found if abs(test(found)) <= tolerance * slope else None
        return None

    def _vertex(self, x: Array, tangent: Array) -> Vertex:
        return Vertex(self.locus, x.copy(), tangent.copy())

    def _system(self, x: Array) -> Array:
        return self.locus.dynamics.value(x)

    def _systemjac(self, x: Array, ind: list[int] | None = None) -> Array:
        return self.locus.dynamics.jacobian(x)[:, ind or slice(None)]

    def _createTestFuncs(self: Any) -> None:
        super()._createTestFuncs()  # type: ignore[misc]
        # PyCont looks at a step only if it has some kind of point to look for.
        self.BifPoints = self.BifPoints or {"none": None}

    def _MoorePenrose(self: Any, x: Array, tangent: Array) -> tuple[int, bool, bool, None]:
        """PyCont's corrector. A step that breaks down, or is refused, counts as not converged."""
        channel.report_progress()
        iterations, converged = self.MaxCorrIters, False
        with suppress(*FAILURES):
            iterations, is_solution = super()._MoorePenrose(x, tangent)[:2]  # type: ignore[misc]
            if is_solution and self._is_stepping and hasattr(self, "loc"):
                self._latest = self._vertex(x, tangent)
                is_solution = self._supervisor.accepts(self._latest)
            converged = is_solution
        if self._is_stepping and not converged:
            self.StepSize *= 0.6
        return iterations, converged, False, None

    def _checkForBifPoints(self: Any) -> bool:
        """PyCont's own version loses the second of two points in one step."""
        self._is_stepping = False
        self.StepSize = min(1.5 * self.StepSize, self._supervisor.advance(self._latest, self))
        self.locus, self._is_stepping = self.locus.updated(self._latest.spectrum), True
        return bool(self.StepSize == 0)


class _Equilibria(Curve, _curves.EquilibriumCurve):  # type: ignore[name-defined]
    kind, located = "EP-C", ("BP", "LP")


class _FixedPoints(Curve, _curves.FixedPointCurve):  # type: ignore[name-defined]
    kind, located = "FP-C", ("BP", "LPC", "PD")


class _BifurcationCurve(Curve, _curves.UserDefinedCurve):  # type: ignore[name-defined]
    kind = "UD-C"

    def _systemuser(self, x: Array) -> Array:
        return self.locus.residual(x)

    def _systemjacuser(self, x: Array, ind: list[int] | None = None) -> Array:
        return self.locus.jacobian(x)[:, ind or slice(None)]

    def _preTestFunc(self, x: Array, tangent: Array) -> None:
        """PyCont would compute a Jacobian here, which none of our test functions reads."""
