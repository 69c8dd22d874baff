"""Lowering when some states are held as logarithms, x = exp(y).

An expression is expanded into terms c exp(e), where e is a linear form in the logarithms. Products and
quotients of states then add and subtract in e, so P S / E is the single exponential exp(p + s - e), which is
an ordinary number even when S and E are far below the smallest float.
"""

from collections.abc import Iterable, Mapping
from functools import reduce

import sympy

from symbolic.codegen.graphs.graph import Graph
from symbolic.codegen.graphs.lowering import Lowering, Rescaled, above_one
from symbolic.singularities import Expm1, regularized, without_cancellation

Exponent = tuple[tuple[int, sympy.Expr], ...]
"""A linear form: pairs of a node and its coefficient, in the order of the nodes."""
Terms = dict[Exponent, int]
"""The sum of node * exp(exponent)."""

# Capped so that a term whose coefficient is switched off gives 0, not 0 * infinity.
_LARGEST_EXPONENT = 700.0
_MOST_TERMS = 64
_LIKE_THEIR_ARGUMENT = (
    Expm1,
    sympy.sin,
    sympy.tan,
    sympy.asin,
    sympy.atan,
    sympy.sinh,
    sympy.tanh,
    sympy.asinh,
)


def _combined(*forms: Exponent) -> Exponent:
    total: dict[int, sympy.Expr] = {}
    for form in forms:
        for node, coefficient in form:
            total[node] = total[node] + coefficient if node in total else coefficient
    return tuple((node, total[node]) for node in sorted(total) if total[node] != 0)


def _times(form: Exponent, factor: sympy.Expr) -> Exponent:
    return tuple((node, coefficient * factor) for node, coefficient in form)


class LogLowering(Lowering):
    """`symbols` gives the logarithm, not the value, of each state in `logged`."""

    def __init__(
        self, graph: Graph, symbols: Mapping[sympy.Symbol, int], logged: Iterable[sympy.Symbol]
    ) -> None:
        self._logs = {state: symbols[state] for state in logged}
        self._log_nodes = frozenset(self._logs.values())
        self._expansions: dict[sympy.Basic, Terms] = {}
        self._involved: dict[sympy.Basic, bool] = dict.fromkeys(self._logs, True)
        values = {state: graph.apply("exp", node) for state, node in self._logs.items()}
        super().__init__(graph, {**symbols, **values})

    def growth_rate(self, expression: sympy.Expr, state: sympy.Symbol) -> int:
        """The expression divided by a logged state."""
        inverse = ((self._logs[state], sympy.S.NegativeOne),)
        return self._total(self._multiply(self._expand(expression), {inverse: self.graph.one}))

    def logarithm(self, expression: sympy.Expr) -> int:
        """The logarithm of an expression that is not negative."""
        g = self.graph
        factors = sympy.Mul.make_args(expression)
        exponents = [self.value(factor.exp) for factor in factors if isinstance(factor, sympy.exp)]
        rest = [self._expand(factor) for factor in factors if not isinstance(factor, sympy.exp)]
        exponent, mantissa = self._single(reduce(self._multiply, rest, {(): g.one}))
        scale = g.zero if mantissa == g.one else g.apply("log", mantissa)
        return g.sum([scale, self._linear(exponent), *exponents])

    def _involves_logs(self, expression: sympy.Basic) -> bool:
        if expression not in self._involved:
            self._involved[expression] = any(map(self._involves_logs, expression.args))
        return self._involved[expression]

    def _translate(self, expression: sympy.Basic) -> int:
        if self._involves_logs(expression):
            if isinstance(expression, sympy.log) and above_one(expression.args[0]) is None:
                return self.logarithm(expression.args[0])
            if isinstance(expression, Rescaled):
                return self._single(self._expand(expression.args[0]))[1]
            if isinstance(expression, sympy.sign):
                return self.graph.sign(self.value(Rescaled(*expression.args)))
            if expression.is_Mul or expression.is_Pow:
                return self._total(self._expand(expression))
        return super()._translate(expression)

    def condition(self, expression: sympy.Basic) -> int:
        if expression.is_Relational and self._involves_logs(expression):
            gap = self.value(Rescaled(expression.lhs - expression.rhs))
            return self._comparison(expression.rel_op, gap, self.graph.zero)
        return super().condition(expression)

    def _linear(self, exponent: Exponent) -> int:
        return self.graph.sum(self.graph.mul(self.value(factor), node) for node, factor in exponent)

    def _exponential(self, exponent: Exponent) -> int:
        g = self.graph
        if all(node in self._log_nodes and power.is_Integer and power > 0 for node, power in exponent):
            return g.product(g.power(g.apply("exp", node), self.value(power)) for node, power in exponent)
        return g.apply("exp", g.minimum(self._linear(exponent), g.const(_LARGEST_EXPONENT)))

    def _total(self, terms: Terms) -> int:
        return self.graph.sum(self.graph.mul(node, self._exponential(form)) for form, node in terms.items())

    def _single(self, terms: Terms) -> tuple[Exponent, int]:
        """A sum as one term, by taking out its largest exponential (the log-sum-exp device)."""
        g = self.graph
        if len(terms) == 1:
            return next(iter(terms.items()))
        if g.number(terms.get((), g.zero)):
            return (), self._total(terms)
        largest = self._largest(terms.items())
        inverse = ((largest, sympy.S.NegativeOne),)
        return ((largest, sympy.S.One),), self._total(self._multiply(terms, {inverse: g.one}))

    def _largest(self, terms: Iterable[tuple[Exponent, int]]) -> int:
        """The largest exponent among the terms that are not switched off; 0 if all are."""
        g = self.graph
        absent = g.const(-1e300)
        sizes = (g.select(g.apply("eq", node, g.zero), absent, self._linear(form)) for form, node in terms)
        largest = reduce(g.maximum, sizes, absent)
        return g.select(g.apply("eq", largest, absent), g.zero, largest)

    def _collect(self, terms: Iterable[tuple[Exponent, int]]) -> Terms:
        groups: dict[Exponent, list[int]] = {}
        for form, node in terms:
            groups.setdefault(form, []).append(node)
        return {form: self.graph.sum(nodes) for form, nodes in groups.items()}

    def _multiply(self, first: Terms, second: Terms) -> Terms:
        short, long = sorted((first, second), key=len)
        if len(short) > 1 and len(short) * len(long) > _MOST_TERMS:
            long = dict([self._single(long)])
        return self._collect(
            (_combined(e, f), self.graph.mul(a, b)) for e, a in short.items() for f, b in long.items()
        )

    def _expand(self, expression: sympy.Expr) -> Terms:
        if expression not in self._expansions:
            involved = self._involves_logs(expression)
            self._expansions[expression] = (
                self._terms(expression) if involved else {(): self.value(expression)}
            )
        return self._expansions[expression]

    def _rewritten(self, expression: sympy.Expr) -> sympy.Expr:
        if expression.is_Add:
            return without_cancellation(expression, powers=True)
        return regularized(expression, self.moving) if expression.is_Mul or expression.is_Pow else expression

    def _terms(self, expression: sympy.Expr) -> Terms:
        if expression in self._logs:
            return {((self._logs[expression], sympy.S.One),): self.graph.one}
        if (rewritten := self._rewritten(expression)) is not expression:
            return self._expand(rewritten)
        if expression.is_Add:
            return self._collect(term for arg in expression.args for term in self._expand(arg).items())
        if expression.is_Mul:
            return reduce(self._multiply, map(self._expand, expression.args))
        if expression.is_Pow:
            return self._power(*expression.args)
        if isinstance(expression, sympy.Piecewise):
            return self._piecewise(expression)
        if isinstance(expression, sympy.Min | sympy.Max | sympy.Abs):
            return self._homogeneous(expression)
        if isinstance(expression, _LIKE_THEIR_ARGUMENT):
            return self._like_argument(expression.args[0], self.value(expression))
        if isinstance(expression, sympy.log) and (excess := above_one(expression.args[0])) is not None:
            return self._like_argument(excess, self.value(expression))
        return {(): self.value(expression)}

    def _power(self, base: sympy.Expr, power: sympy.Expr) -> Terms:
        g, terms = self.graph, self._expand(base)
        # A denominator such as K + x does not vanish with the states, so it needs no scaling.
        if self._involves_logs(power) or (() in terms and power.is_Number and power < 0):
            return {(): g.power(self.value(base), self.value(power))}
        form, mantissa = self._single(terms)
        return {_times(form, power): g.one if mantissa == g.one else g.power(mantissa, self.value(power))}

    def _piecewise(self, expression: sympy.Piecewise) -> Terms:
        g = self.graph
        result: Terms = {(): g.const(float("nan"))}
        for piece, holds in reversed(expression.args):
            terms = self._expand(piece)
            if holds != sympy.true:
                chosen = self.condition(holds)
                terms = {
                    e: g.select(chosen, terms.get(e, g.zero), result.get(e, g.zero)) for e in terms | result
                }
            result = terms
        return result

    def _homogeneous(self, expression: sympy.Expr) -> Terms:
        """Abs, Min and Max pick one of their arguments, which can be done on a common scale."""
        g = self.graph
        result = self._expand(expression.args[0])
        if isinstance(expression, sympy.Abs):
            return self._multiply(result, {(): g.sign(self._single(result)[1])})
        for argument in expression.args[1:]:
            other = self._expand(argument)
            difference = self._collect([*other.items(), *((e, g.neg(c)) for e, c in result.items())])
            _, gap = self._single(difference)
            wins = g.apply("lt", *((gap, g.zero) if isinstance(expression, sympy.Min) else (g.zero, gap)))
            result = {e: g.select(wins, other.get(e, g.zero), result.get(e, g.zero)) for e in other | result}
        return result

    def _like_argument(self, argument: sympy.Expr, value: int) -> Terms:
        """f(u) as u * (f(u) / u), for a function with f(u) ~ u whose argument can underflow."""
        g, terms = self.graph, self._expand(argument)
        if () in terms:
            return {(): value}
        u = self.value(argument)
        tiny = g.apply("lt", g.apply("fabs", u), g.const(1e-30))
        return self._multiply(terms, {(): g.select(tiny, g.one, g.div(value, u))})
