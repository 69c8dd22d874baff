"""Writing a graph's nodes as vector code."""

import operator
from collections.abc import Callable, Iterable, Mapping

from symbolic.codegen.graphs.graph import Graph
from symbolic.codegen.vector import block
from symbolic.codegen.vector.functions import elementary
from symbolic.codegen.vector.ir import Rows, Value

OPERATORS: dict[str, Callable[..., Value]] = {
    **{name: getattr(operator, name) for name in ("add", "sub", "mul", "neg", "lt", "le")},
    "div": operator.truediv,
    "eq": Value.equals,
    "and": operator.and_,
    "or": operator.or_,
    "not": operator.invert,
    "select": Value.choose,
}
TRUTH_VALUES = frozenset({"lt", "le", "eq", "and", "or", "not"})


class NodeWriter:
    """Writes each node once. The state is read from one slot of the records, and the time from one row.

    `constants` gives the parameter rows in which nodes have already been worked out.
    """

    def __init__(
        self,
        graph: Graph,
        constants: Mapping[int, int],
        header: Rows,
        parameters: Rows,
        *,
        at_trial: bool = True,
    ) -> None:
        self.graph, self.function = graph, header.pointer.function
        self._constants, self._header, self._parameters = constants, header, parameters
        self._time_row, self._slot = (
            (block.STAGE_TIME, block.TRIAL) if at_trial else (block.TIME, block.VALUE)
        )
        self._values: dict[int, Value] = {}

    def seed(self, n: int, first_row: Value | int) -> None:
        """Take the direction of the derivatives, entries n to 2n of x, from one slot of n records."""
        rows = self._header.from_row(first_row + block.HEADER_ROWS)
        self._values |= {self.graph.input("x", n + i): rows[i * block.SLOTS] for i in range(n)}

    def compute(self, nodes: Iterable[int]) -> list[Value]:
        nodes = list(nodes)
        for node in self.graph.needed(nodes):
            if node not in self._values:
                self._values[node] = self._value(node)
        return [self._values[node] for node in nodes]

    def store(self, out: Rows, nodes: Mapping[int, int]) -> None:
        for row, value in zip(nodes, self.compute(nodes.values()), strict=True):
            out[row] = value

    def _value(self, node: int) -> Value:
        graph = self.graph
        op, args, value = graph.nodes[node]
        if node in self._constants or op == "p":
            return self._parameters[self._constants.get(node, int(value))]
        if op == "const":
            return self.function.value(value)
        if op == "t":
            return self._header[self._time_row]
        if op == "x":
            return self._header[block.HEADER_ROWS + int(value) * block.SLOTS + self._slot]
        operands = [self._values[arg] for arg in args]
        if op == "div" and (inverse := graph.div(graph.one, args[1])) in self._constants:
            return operands[0] * self._parameters[self._constants[inverse]]
        return OPERATORS[op](*operands) if op in OPERATORS else elementary(op, *operands)
