"""A model's right-hand side, tangent equations and observed quantities as vector code."""

import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property

import sympy

from symbolic.codegen import native
from symbolic.codegen.derivatives import directional
from symbolic.codegen.field import Program
from symbolic.codegen.graph import Graph
from symbolic.lanes import block
from symbolic.lanes.functions import elementary
from symbolic.lanes.vectors import INDEX, Function, Rows, Value, module_text

_OPERATORS: dict[str, Callable[..., Value]] = {
    **{name: getattr(operator, name) for name in ("add", "sub", "mul", "neg", "lt", "le")},
    "div": operator.truediv,
    "eq": Value.equals,
    "and": operator.and_,
    "or": operator.or_,
    "not": operator.invert,
    "select": Value.choose,
}
_TRUTH_VALUES = frozenset({"lt", "le", "eq", "and", "or", "not"})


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
            self._tangent = directional(graph, program.rates, seeds)
            self._levels = [*program.states, *map(program.lowering.value, shown)]
            self._slopes = directional(graph, self._levels, seeds | {graph.input("t"): graph.one})
            outputs = [*program.rates, *self._tangent, *self._levels, *self._slopes]
            self._constants = _constant_rows(graph, outputs, parameters)
            text = module_text([self._rates(), self._observe(), self._prepare()])
        self.quantities = len(self._levels)
        self.parameter_rows = parameters + len(self._constants)
        self.rates, self.observe, self.prepare = native.load(
            text, ("rates", "observe", "prepare"), optimize=True
        )

    def _rates(self) -> Function:
        writer = _Writer("rates", self._graph, self._constants)
        rates = self._program.rates
        n = len(rates)
        writer.store({i * block.SLOTS: node for i, node in enumerate(rates)})
        writer.compute(_independent_of(self._graph, self._tangent, range(n, 2 * n)))
        with writer.function.loop(1, writer.vectors + 1) as vector:
            offset = vector * (n * block.SLOTS)
            writer.seed(n, writer.records.from_row(offset + block.TRIAL))
            writer.store({i * block.SLOTS: node for i, node in enumerate(self._tangent)}, offset)
        return writer.function

    def _observe(self) -> Function:
        writer = _Writer("observe", self._graph, self._constants)
        writer.seed(len(self._program.states), writer.records.from_row(block.TRIAL_RATE))
        for slot, nodes in ((block.TRIAL_LEVEL, self._levels), (block.TRIAL_SLOPE, self._slopes)):
            writer.store({i * block.QUANTITY_SLOTS + slot: node for i, node in enumerate(nodes)})
        return writer.function

    def _prepare(self) -> Function:
        writer = _Writer("prepare", self._graph, {})
        for node, row in self._constants.items():
            writer.parameters[row] = writer.compute([node])[0]
        return writer.function

    @cached_property
    def jacobian(self) -> int:
        """Writes the non-zeros of df/dy by rows, and then df/dt. Only stiff orbits have it compiled."""
        program, graph = self._program, self._graph
        n = len(program.states)
        with program.lock:
            by_time = directional(graph, program.rates, {graph.input("t"): graph.one})
            writer = _Writer("jacobian", graph, self._constants)
            writer.store({i * n + j: node for (i, j), node in program.entries.items()})
            writer.store(dict(enumerate(by_time, n * n)))
        return native.load(module_text([writer.function]), ("jacobian",), optimize=True)[0]


def _constant_rows(graph: Graph, outputs: Sequence[int], first_row: int) -> dict[int, int]:
    """A row for each number that depends on parameters alone and is used by something that varies."""
    varying: set[int] = set()
    used: dict[int, None] = {}
    for node in graph.needed(outputs):
        op, args, _ = graph.nodes[node]
        if op in ("t", "x") or any(arg in varying for arg in args):
            varying.add(node)
            used |= dict.fromkeys(arg for arg in args if arg not in varying)
            if op == "div" and args[1] not in varying:
                used[graph.div(graph.one, args[1])] = None
    derived = [node for node in used if graph.nodes[node].args and graph.nodes[node].op not in _TRUTH_VALUES]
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


class _Writer:
    """Writes nodes into one of the model's functions, each node once."""

    def __init__(self, name: str, graph: Graph, constants: Mapping[int, int]) -> None:
        self.function = Function(name, "ptr", "ptr", "ptr", INDEX)
        self._header, self.parameters, self._out = map(Rows, self.function.arguments[:3])
        self.vectors = self.function.arguments[3]
        self.records = self._header.from_row(block.HEADER_ROWS)
        self._graph, self._constants = graph, constants
        self._values: dict[int, Value] = {}

    def seed(self, n: int, rows: Rows) -> None:
        """Take the direction of the derivatives from one slot of n records."""
        self._values |= {self._graph.input("x", n + i): rows[i * block.SLOTS] for i in range(n)}

    def compute(self, nodes: Iterable[int]) -> list[Value]:
        nodes = list(nodes)
        for node in self._graph.needed(nodes):
            if node not in self._values:
                self._values[node] = self._value(node)
        return [self._values[node] for node in nodes]

    def store(self, nodes: Mapping[int, int], offset: Value | int = 0) -> None:
        out = self._out.from_row(offset)
        for row, value in zip(nodes, self.compute(nodes.values()), strict=True):
            out[row] = value

    def _value(self, node: int) -> Value:
        graph = self._graph
        op, args, value = graph.nodes[node]
        if node in self._constants or op == "p":
            return self.parameters[self._constants.get(node, int(value))]
        if op == "const":
            return self.function.value(value)
        if op == "t":
            return self._header[block.STAGE_TIME]
        if op == "x":
            return self.records[int(value) * block.SLOTS + block.TRIAL]
        operands = [self._values[arg] for arg in args]
        if op == "div" and (inverse := graph.div(graph.one, args[1])) in self._constants:
            return operands[0] * self.parameters[self._constants[inverse]]
        return _OPERATORS[op](*operands) if op in _OPERATORS else elementary(op, *operands)
