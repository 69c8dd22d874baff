"""A model's right-hand side, tangent equations and observed quantities as vector code."""

from collections.abc import Sequence
from functools import cached_property

import sympy

from dynsys.engines.integration.vector.taylor import series_function
from symbolic.codegen import native
from symbolic.codegen.field import Program
from symbolic.codegen.graphs.derivatives import directional
from symbolic.codegen.graphs.graph import Graph
from symbolic.codegen.vector import block
from symbolic.codegen.vector.factoring import factored, tangent_rates
from symbolic.codegen.vector.ir import INDEX, Function, Rows, module_text
from symbolic.codegen.vector.nodes import TRUTH_VALUES, NodeWriter
from symbolic.codegen.vector.recurrences import suits_series, varying_nodes


class LaneModel:
    """The addresses of a field's functions `(block, parameters, out, vectors)`, which `Block.call` calls.

    The quantities that `observe` gives, each with its time derivative, are the working coordinates and then
    the expressions in `shown`. `prepare` works out once for each orbit what depends on the parameters alone.
    """

    def __init__(self, program: Program, shown: Sequence[sympy.Expr]) -> None:
        self._program = program
        graph, n = program.graph, len(program.states)
        self._graph = graph
        parameters = len(program.symbols) - n - 1
        with program.lock:
            seeds = {node: graph.input("x", n + i) for i, node in enumerate(program.states)}
            self._flow = factored(graph, program.rates)
            self._tangent = tangent_rates(graph, self._flow, seeds)
            self._levels = [*program.states, *map(program.lowering.value, shown)]
            self._slopes = directional(graph, self._levels, seeds | {graph.input("t"): graph.one})
            outputs = [*self._flow, *self._tangent, *self._levels, *self._slopes]
            self._constants = _constant_rows(graph, outputs, parameters)
            text = module_text([self._rates(), self._observe(), self._prepare()])
        self.quantities = len(self._levels)
        self.parameter_rows = parameters + len(self._constants)
        self.rates, self.observe, self.prepare = native.load(
            text, ("rates", "observe", "prepare"), optimize=True
        )

    def _writer(self, name: str) -> tuple[NodeWriter, Rows]:
        """A writer into a new function, and the rows for its results."""
        header, parameters, out = map(Rows, Function(name, "ptr", "ptr", "ptr", INDEX).arguments[:3])
        return NodeWriter(self._graph, {} if name == "prepare" else self._constants, header, parameters), out

    def _rates(self) -> Function:
        (writer, out), n = self._writer("rates"), len(self._tangent)
        writer.store(out, {i * block.SLOTS: node for i, node in enumerate(self._flow)})
        writer.compute(_independent_of(self._graph, self._tangent, range(n, 2 * n)))
        with writer.function.loop(1, writer.function.arguments[3] + 1) as vector:
            offset = vector * (n * block.SLOTS)
            writer.seed(n, offset + block.TRIAL)
            writer.store(
                out.from_row(offset), {i * block.SLOTS: node for i, node in enumerate(self._tangent)}
            )
        return writer.function

    def _observe(self) -> Function:
        writer, out = self._writer("observe")
        writer.seed(len(self._tangent), block.TRIAL_RATE)
        for slot, nodes in ((block.TRIAL_LEVEL, self._levels), (block.TRIAL_SLOPE, self._slopes)):
            writer.store(out, {i * block.QUANTITY_SLOTS + slot: node for i, node in enumerate(nodes)})
        return writer.function

    def _prepare(self) -> Function:
        writer, _ = self._writer("prepare")
        writer.store(Rows(writer.function.arguments[1]), {row: node for node, row in self._constants.items()})
        return writer.function

    @cached_property
    def jacobian(self) -> int:
        """Writes the non-zeros of df/dy by rows, and then df/dt. Only stiff orbits have it compiled."""
        program, graph, n = self._program, self._graph, len(self._tangent)
        with program.lock:
            by_time = directional(graph, program.rates, {graph.input("t"): graph.one})
            writer, out = self._writer("jacobian")
            writer.store(out, {i * n + j: node for (i, j), node in program.entries.items()})
            writer.store(out, dict(enumerate(by_time, n * n)))
        return native.load(module_text([writer.function]), ("jacobian",), optimize=True)[0]

    @cached_property
    def series(self) -> int | None:
        """The model's part of a Taylor step, if it is small and its functions have recurrences."""
        rates = [*self._flow, *self._tangent]
        with self._program.lock:
            if not suits_series(self._graph, rates):
                return None
            function = series_function(self._graph, self._constants, rates)
        return native.load(module_text([function]), ("series",), optimize=True)[0]


def _constant_rows(graph: Graph, outputs: Sequence[int], first_row: int) -> dict[int, int]:
    """A row for each number that depends on parameters alone and is used by something that varies."""
    varying = varying_nodes(graph, outputs)
    used: dict[int, None] = {}
    for op, args, _ in map(graph.nodes.__getitem__, varying):
        used |= dict.fromkeys(arg for arg in args if arg not in varying)
        if op == "div" and args[1] not in varying:
            used[graph.div(graph.one, args[1])] = None
    derived = [node for node in used if graph.nodes[node].args and graph.nodes[node].op not in TRUTH_VALUES]
    return {node: row for row, node in enumerate(derived, first_row)}


def _independent_of(graph: Graph, outputs: Sequence[int], inputs: range) -> list[int]:
    """The operands that the outputs need and that do not depend on the given entries of x."""
    dependent: set[int] = set()
    operands: list[int] = []
    for node in graph.needed(outputs):
        op, args, value = graph.nodes[node]
        if (op == "x" and value in inputs) or any(arg in dependent for arg in args):
            dependent.add(node)
            operands += [arg for arg in args if arg not in dependent]
    return operands
