"""Taylor coefficients of a graph's nodes, order by order, as vector code.

Reference: Griewank and Walther, Evaluating Derivatives, 2nd ed. (2008), section 13.2.
"""

from collections.abc import Iterable, Sequence

from symbolic.codegen.graph import Graph
from symbolic.lanes.nodes import TRUTH_VALUES, NodeWriter
from symbolic.lanes.vectors import Value

Term = Value | None
"""A coefficient; None where it is identically zero."""

_CHEAP = TRUTH_VALUES | {"t", "x", "add", "sub", "neg", "select"}
_PRODUCTS = frozenset({"mul", "div", "exp", "expm1", "log", "log1p", "sqrt", "pow", "sin", "cos", "tanh"})
# Past this many products of series the code is slow to compile, and its coefficients overflow the cache.
_MOST_PRODUCTS = 48


def varying_nodes(graph: Graph, outputs: Iterable[int]) -> dict[int, None]:
    """Those of the nodes needed that depend on the time or the state, in order."""
    varying: dict[int, None] = {}
    for node in graph.needed(outputs):
        op, args, _ = graph.nodes[node]
        if op in ("t", "x") or any(arg in varying for arg in args):
            varying[node] = None
    return varying


def suits_series(graph: Graph, outputs: Sequence[int]) -> bool:
    varying, products = varying_nodes(graph, outputs), 0
    for op, args, _ in map(graph.nodes.__getitem__, varying):
        if op not in _CHEAP | _PRODUCTS or (op == "pow" and args[1] in varying):
            return False
        products += op in _PRODUCTS and (op != "mul" or all(arg in varying for arg in args))
    return products <= _MOST_PRODUCTS and len(varying) <= 8 * _MOST_PRODUCTS


def _sum(terms: Iterable[Term]) -> Term:
    present = [term for term in terms if term is not None]
    return sum(present[1:], present[0]) if present else None


def _times(first: Term, second: Term | float) -> Term:
    return None if first is None or second is None else first * second


class Series:
    """The coefficients of the nodes that the outputs need. The caller supplies those of the inputs."""

    def __init__(self, writer: NodeWriter, outputs: Sequence[int]) -> None:
        self._writer, self._graph = writer, writer.graph
        self._varying = varying_nodes(self._graph, outputs)
        self._terms: dict[tuple[int, int], Term] = {}

    def supply(self, node: int, order: int, term: Term) -> None:
        self._terms[node, order] = term

    def terms(self, nodes: Sequence[int], order: int) -> list[Term]:
        """Going through the graph in order keeps the recursion shallow."""
        for node in self._varying:
            self.term(node, order)
        return [self.term(node, order) for node in nodes]

    def term(self, node: int, order: int) -> Term:
        if (node, order) not in self._terms:
            self._terms[node, order] = self._next(node, order) if order else self._writer.compute([node])[0]
        return self._terms[node, order]

    def _next(self, node: int, k: int) -> Term:
        g = self._graph
        op, args, _ = g.nodes[node]
        if not args or op in TRUTH_VALUES:
            return None
        a, b = args[0], args[-1]
        match op:
            case "add":
                return _sum([self.term(a, k), self.term(b, k)])
            case "sub":
                return _difference(self.term(a, k), self.term(b, k))
            case "neg":
                return _difference(None, self.term(a, k))
            case "select":
                # The branch is that at the start of the step. In smooth equations all branches agree.
                first, second = self.term(args[1], k), self.term(b, k)
                return (first or second) and self._writer.compute([a])[0].choose(first or 0.0, second or 0.0)
            case "mul":
                return self._product(a, b, k, range(k + 1))
            case "div":
                return _times(
                    _difference(self.term(a, k), self._product(node, b, k, range(k))), self._inverse(b)
                )
            case "sqrt":
                rest = self._product(node, node, k, range(1, k))
                return _times(_difference(self.term(a, k), rest), self._inverse(node) * 0.5)
        return self._chain(a, self._slope(node), k) if self.term(a, 1) else None

    def _slope(self, node: int) -> int:
        """The node for the derivative of a function of one argument."""
        g = self._graph
        op, args, _ = g.nodes[node]
        a = args[0]
        match op:
            case "exp" | "expm1":
                return g.apply("exp", a)
            case "log":
                return g.div(g.one, a)
            case "log1p":
                return g.div(g.one, g.add(g.one, a))
            case "pow":
                return g.mul(args[1], g.div(node, a))
            case "sin":
                return g.apply("cos", a)
            case "cos":
                return g.neg(g.apply("sin", a))
        return g.sub(g.one, g.mul(node, node))

    def _chain(self, inner: int, slope: int, k: int) -> Term:
        """From f' = slope inner', k f_k is the sum of j inner_j slope_(k-j)."""
        for j in range(1, k + 1):
            if (~inner, j) not in self._terms:
                self._terms[~inner, j] = _times(self.term(inner, j), j)
        return _times(self._product(~inner, slope, k, range(1, k + 1)), 1 / k)

    def _product(self, a: int, b: int, k: int, orders: range) -> Term:
        """The sum of a_j b_(k-j) over the given j. The node ~n has j times the coefficients of n."""
        lefts = ((self.term(a, j), j) for j in _newest_last(orders, k))
        return _sum(_times(left, self.term(b, k - j)) for left, j in lefts if left)

    def _inverse(self, node: int) -> Value:
        return self._writer.compute([self._graph.div(self._graph.one, node)])[0]


def _difference(first: Term, second: Term) -> Term:
    if second is None:
        return first
    return -second if first is None else first - second


def _newest_last(orders: range, k: int) -> list[int]:
    """So that most of a sum can be formed while the latest coefficients are still being worked out."""
    return sorted(orders, key=lambda j: max(j, k - j))
