"""A system's right-hand side and its derivatives, compiled in the coordinates that the engines work in."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import cached_property, lru_cache
from threading import RLock

import numpy as np
import sympy
from numpy.typing import ArrayLike, NDArray

from symbolic.codegen.graphs.derivatives import directional, jacobian, rounding_bounds
from symbolic.codegen.graphs.graph import Graph
from symbolic.codegen.graphs.logarithms import LogLowering
from symbolic.codegen.graphs.lowering import input_nodes
from symbolic.codegen.kernel import Kernel
from symbolic.system import Array, System, symbol


class Program:
    """The graph of one right-hand side, shared by all fields that differ only in parameter values.

    `rates` are the nodes of the right-hand side and `states` those of the working coordinates.
    """

    def __init__(self, system: System, log: Sequence[bool]) -> None:
        self.graph = Graph()
        self.symbols = input_nodes(self.graph, system)
        self.states = [self.symbols[state] for state in system.states]
        logged = [state for state, is_log in zip(system.states, log, strict=True) if is_log]
        self.lowering = LogLowering(self.graph, self.symbols, logged)
        self.rates = [
            self._rate(system.kind, equation, state) if is_log else self.lowering.value(equation)
            for state, equation, is_log in zip(system.states, system.equations, log, strict=True)
        ]
        self.kernels: dict[Hashable, Kernel] = {}
        self.lock = RLock()

    def _rate(self, kind: str, equation: sympy.Expr, state: sympy.Symbol) -> int:
        return (
            self.lowering.logarithm(equation) if kind == "map" else self.lowering.growth_rate(equation, state)
        )

    @cached_property
    def entries(self) -> dict[tuple[int, int], int]:
        """The Jacobian's structural non-zeros by (row, column), in row-major order."""
        with self.lock:
            rows = jacobian(self.graph, self.rates, self.states)
        return {(i, j): row[j] for i, row in enumerate(rows) for j in sorted(row)}

    def linearization(self, free: Sequence[str]) -> list[int]:
        graph, inputs = self.graph, [self.symbols[symbol(name)] for name in free]
        by_parameter = [directional(graph, self.rates, {node: graph.one}) for node in inputs]
        by_time = directional(graph, self.rates, {graph.input("t"): graph.one})
        by_rows = [entry for row in zip(*by_parameter, strict=True) for entry in row]
        return [*self.rates, *self.entries.values(), *by_rows, *by_time]

    def multilinear(self, order: int) -> list[int]:
        """The derivative of the given order, applied to the vectors that follow the state in x."""
        n, outputs = len(self.states), self.rates
        for k in range(1, order + 1):
            direction = {node: self.graph.input("x", k * n + i) for i, node in enumerate(self.states)}
            outputs = directional(self.graph, outputs, direction)
        return outputs


@lru_cache(maxsize=64)
def _program(
    kind: str,
    time: sympy.Symbol,
    states: tuple[sympy.Symbol, ...],
    equations: tuple[sympy.Expr, ...],
    parameters: tuple[str, ...],
    log: tuple[bool, ...],
) -> Program:
    system = System(
        states, equations, dict.fromkeys(parameters, 0.0), {}, time, "map" if kind == "map" else "ode"
    )
    return Program(system, log)


class Field:
    """The right-hand side in working coordinates: y_i = ln x_i where `log[i]`, and y_i = x_i elsewhere.

    For a map it gives the next y. Each kernel is compiled on first use and serves all parameter values.
    """

    def __init__(self, system: System, log: Iterable[bool] | None = None) -> None:
        self.system = system
        self.log = np.zeros(len(system.states), bool) if log is None else np.array(list(log), bool)

    def __reduce__(self) -> tuple[type, tuple[System, list[bool]]]:
        # Addresses mean nothing in another process.
        return Field, (self.system, self.log.tolist())

    def to_working(self, x: ArrayLike) -> Array:
        y = np.array(x, dtype=float)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.log(y, out=y, where=self.log)

    def to_user(self, y: ArrayLike) -> Array:
        x = np.array(y, dtype=float)
        with np.errstate(over="ignore", under="ignore"):
            return np.exp(x, out=x, where=self.log)

    @cached_property
    def program(self) -> Program:
        s = self.system
        log = tuple(self.log.tolist())
        return _program(s.kind, s.time, tuple(s.states), tuple(s.equations), tuple(s.parameters), log)

    def compiled(self, name: Hashable, outputs: Callable[[], Sequence[int]], width: int = 0) -> Kernel:
        """The kernel of some nodes of the graph, kept by name. It reads `width` entries, or the state."""
        program = self.program
        with program.lock:
            if name not in program.kernels:
                width = width or len(program.states)
                program.kernels[name] = Kernel(program.graph, outputs(), width, len(self.system.parameters))
            return program.kernels[name]

    @cached_property
    def rhs(self) -> Kernel:
        return self.compiled("rhs", lambda: self.program.rates)

    @cached_property
    def rounding(self) -> Kernel:
        """A bound on the rounding error of `rhs`, to be multiplied by the machine epsilon."""
        return self.compiled("rounding", lambda: rounding_bounds(self.program.graph, self.program.rates))

    @cached_property
    def pattern(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """The rows and the columns of the Jacobian's structural non-zeros, in row-major order."""
        rows, columns = np.array(list(self.program.entries), dtype=np.int64).reshape(-1, 2).T
        return rows.copy(), columns.copy()

    def linearization(self, free: Sequence[str] = ()) -> Kernel:
        """f, the Jacobian's non-zeros in the order of `pattern`, df/dp for `free` by rows, and df/dt."""
        return self.compiled(("linearization", *free), lambda: self.program.linearization(free))

    def derivative(self, order: int) -> Kernel:
        """The derivative of any order applied to as many vectors, from x = (y, v_1, ..., v_order)."""
        width = (order + 1) * len(self.log)
        return self.compiled(("derivative", order), lambda: self.program.multilinear(order), width)

    @cached_property
    def observables(self) -> Kernel:
        return self.kernel(self.system.observables.values())

    def kernel(self, expressions: Iterable[sympy.Basic]) -> Kernel:
        """Any expressions in the user's variables, as a function of the working coordinates."""
        wanted = tuple(expressions)
        return self.compiled(("values", wanted), lambda: [self.program.lowering.value(e) for e in wanted])
