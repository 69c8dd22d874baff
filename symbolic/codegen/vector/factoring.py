"""Rearranging rates and their derivatives so that they need fewer products.

Logarithmic coordinates expand every equation into terms. A product of series costs far more than a sum, and
differentiating doubles it, so common factors are first taken out again: a b + a c becomes a (b + c).
"""

from collections import Counter
from collections.abc import Mapping, Sequence

from symbolic.codegen.graphs.derivatives import directional
from symbolic.codegen.graphs.graph import Graph


def factored(graph: Graph, outputs: Sequence[int]) -> list[int]:
    """Nodes with the same values as the outputs, up to rounding."""
    return [_gathered(graph, _signed_terms(graph, output)) for output in outputs]


def tangent_rates(graph: Graph, rates: Sequence[int], direction: Mapping[int, int]) -> list[int]:
    """Like `directional`, but a forced term f(t) exp(u) gives itself times du: one product, and not two."""
    known, time = dict(direction), graph.input("t")

    def is_forcing(node: int) -> bool:
        needed = graph.needed([node])
        return time in needed and direction.keys().isdisjoint(needed)

    for node in graph.needed(rates):
        op, args, _ = graph.nodes[node]
        for factor, other in (args, args[::-1]) if op == "mul" else ():
            if graph.nodes[other].op == "exp" and is_forcing(factor):
                known[node] = graph.mul(node, directional(graph, graph.nodes[other].args, known)[0])
    return directional(graph, rates, known)


def _signed_terms(graph: Graph, node: int) -> list[tuple[int, bool]]:
    """The terms of a sum, each with whether it is subtracted."""
    terms, pending = [], [(node, False)]
    while pending:
        node, is_negative = pending.pop()
        op, args, _ = graph.nodes[node]
        if op in ("add", "sub", "neg"):
            pending += [(arg, is_negative) for arg in args[:-1]] + [(args[-1], is_negative ^ (op != "add"))]
        else:
            terms.append((node, is_negative))
    return terms


def _gathered(graph: Graph, terms: list[tuple[int, bool]]) -> int:
    def factors(node: int) -> tuple[int, ...]:
        return graph.nodes[node].args if graph.nodes[node].op == "mul" else ()

    def total(signed: list[tuple[int, bool]]) -> int:
        return graph.sum(graph.neg(node) if is_negative else node for node, is_negative in signed)

    gathered = []
    for common, count in Counter(factor for node, _ in terms for factor in set(factors(node))).most_common():
        rest = [
            (sum(factors(node)) - common, sign)
            for node, sign in terms
            if count > 1 and common in factors(node)
        ]
        if len(rest) > 1:
            terms = [term for term in terms if common not in factors(term[0])]
            gathered.append((graph.mul(common, total(rest)), False))
    return total(terms + gathered)
