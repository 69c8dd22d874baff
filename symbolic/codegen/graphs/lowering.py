"""Translating SymPy expressions into graph nodes."""

import math
from collections.abc import Mapping
from functools import reduce

import sympy
from sympy.logic.boolalg import Boolean

from symbolic.codegen.graphs import quotients
from symbolic.codegen.graphs.graph import Graph
from symbolic.errors import InputError
from symbolic.singularities import regularized, without_cancellation
from symbolic.system import System

_SAME_NAME = "exp log sin cos tan asin acos atan atan2 sinh cosh tanh asinh acosh atanh erf erfc floor"
_LIBRARY = {name: name for name in _SAME_NAME.split()} | {
    "Abs": "fabs",
    "Expm1": "expm1",
    "gamma": "tgamma",
    "loggamma": "lgamma",
}
_RECIPROCAL_OF = {"sec": "cos", "csc": "sin", "cot": "tan", "sech": "cosh", "csch": "sinh", "coth": "tanh"}
_OF_RECIPROCAL = {f"a{name}": f"a{other}" for name, other in _RECIPROCAL_OF.items()}


class Rescaled(sympy.Function):
    """Its argument times some positive number: for when only the sign matters and it may underflow."""


def above_one(expression: sympy.Expr) -> sympy.Expr | None:
    """u, if the expression is written 1 + u."""
    return expression - 1 if expression.is_Add and sympy.S.One in expression.args else None


def input_nodes(graph: Graph, system: System) -> dict[sympy.Symbol, int]:
    """The node that each of a system's symbols stands for."""
    nodes = {system.time: graph.input("t")}
    nodes |= {name: graph.input("p", i) for i, name in enumerate(system.parameter_symbols)}
    return nodes | {state: graph.input("x", i) for i, state in enumerate(system.states)}


class Lowering:
    """Adds expressions to a graph, each distinct subexpression once."""

    def __init__(self, graph: Graph, symbols: Mapping[sympy.Symbol, int]) -> None:
        self.graph = graph
        self._values: dict[sympy.Basic, int] = dict(symbols)
        self.moving = frozenset(name for name, node in symbols.items() if graph.nodes[node].op != "p")

    def value(self, expression: sympy.Basic) -> int:
        """The node for a number. A condition counts as 1 or 0."""
        if expression not in self._values:
            self._values[expression] = self._translate(expression)
        return self._values[expression]

    def condition(self, expression: sympy.Basic) -> int:
        """The node for a truth value. A number is true unless it is 0."""
        g, args = self.graph, expression.args
        if expression in (sympy.true, sympy.false):
            return g.apply("eq", g.zero, g.zero if expression else g.one)
        if expression.is_Relational:
            return self._comparison(expression.rel_op, self.value(args[0]), self.value(args[1]))
        if isinstance(expression, sympy.And | sympy.Or):
            op = type(expression).__name__.lower()
            return reduce(lambda a, b: g.apply(op, a, b), map(self.condition, args))
        if isinstance(expression, sympy.Not):
            return g.apply("not", self.condition(args[0]))
        if isinstance(expression, sympy.logic.boolalg.BooleanFunction):
            return self.condition(expression.to_nnf(simplify=False))
        return self._comparison("!=", self.value(expression), g.zero)

    def _comparison(self, relation: str, a: int, b: int) -> int:
        if relation == "!=":
            return self.graph.apply("not", self.graph.apply("eq", a, b))
        if relation in (">", ">="):
            a, b = b, a
        return self.graph.apply({"==": "eq", "<": "lt", ">": "lt"}.get(relation, "le"), a, b)

    def _translate(self, expression: sympy.Basic) -> int:
        g = self.graph
        if expression.is_Symbol:
            raise InputError(f'"{expression}" is not a state or a parameter of the model. Give it a value.')
        if isinstance(expression, Boolean):
            return g.select(self.condition(expression), g.one, g.zero)
        if expression.is_Atom:
            return g.const(float(expression) if expression.is_extended_real else math.nan)
        if expression.is_Add:
            return g.sum(map(self.value, sympy.Add.make_args(without_cancellation(expression))))
        if isinstance(expression, sympy.log) and (excess := above_one(expression.args[0])) is not None:
            return g.apply("log1p", self.value(excess))
        if expression.is_Mul or expression.is_Pow:
            regular = regularized(expression, self.moving)
            return self._product(expression) if regular is expression else self.value(regular)
        if isinstance(expression, sympy.Piecewise):
            result = g.const(math.nan)
            for piece, holds in reversed(expression.args):
                value = self.value(piece)
                result = value if holds == sympy.true else g.select(self.condition(holds), value, result)
            return result
        return self._function(expression)

    def _product(self, expression: sympy.Expr) -> int:
        g = self.graph
        above, below = [], []
        for factor in sympy.Mul.make_args(expression):
            if not factor.is_Pow:
                above.append(self.value(factor))
            elif factor.exp.is_Number and factor.exp < 0:
                below.append(g.power(self.value(factor.base), self.value(-factor.exp)))
            else:
                above.append(g.power(self.value(factor.base), self.value(factor.exp)))
        return g.div(g.product(above), g.product(below))

    def _function(self, expression: sympy.Basic) -> int:
        g, name = self.graph, type(expression).__name__
        args = [self.value(arg) for arg in expression.args]
        if name in _LIBRARY:
            return g.apply(_LIBRARY[name], *args)
        if name in _RECIPROCAL_OF:
            return g.div(g.one, g.apply(_RECIPROCAL_OF[name], *args))
        if name in _OF_RECIPROCAL:
            return g.apply(_OF_RECIPROCAL[name], g.div(g.one, *args))
        match name:
            case "ExpSlope":
                return quotients.exp_slope(g, args[0], args[1], inverse=args[2] != g.one)
            case "OverArgument":
                return quotients.over_argument(g, type(expression.args[0]).__name__, *args)
            case "Residue":
                return quotients.residue(g, *args)
            case "Sigmoid":
                return quotients.sigmoid(g, *args)
            case "Min" | "Max":
                return reduce(g.minimum if name == "Min" else g.maximum, args)
            case "sign":
                return g.sign(*args)
            case "ceiling":
                return g.neg(g.apply("floor", g.neg(*args)))
            case "frac":
                return g.sub(args[0], g.apply("floor", *args))
            case "Mod":
                return g.sub(args[0], g.mul(args[1], g.apply("floor", g.div(*args))))
            case "factorial":
                return g.apply("tgamma", g.add(args[0], g.one))
            case "Heaviside":
                step = g.select(g.apply("lt", args[0], g.zero), g.zero, g.one)
                return g.select(g.apply("eq", args[0], g.zero), args[1], step)
            case "re" | "conjugate" | "UnevaluatedExpr" | "Rescaled":
                return args[0]
            case "im":
                # SymPy writes re and im where it cannot prove a value real; one that is not real is NaN here.
                return g.zero
        raise InputError(
            f'The function "{name}" cannot be compiled. Write {expression} with elementary functions.'
        )
