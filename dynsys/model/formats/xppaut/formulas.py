"""XPPAUT's formulas: its precedence, its functions, and sums and shifts over arrays."""

import random
import re
from collections.abc import Callable, Mapping
from pathlib import Path

import sympy

from dynsys.files.notices import note
from dynsys.model.formats.omissions import Term, Terms
from dynsys.model.formats.xppaut.statements import Formula, Statements
from dynsys.model.formats.xppaut.tables import Table, network_sum
from symbolic.parser import Builder, Definition, tree
from symbolic.parser.builder import check_count
from symbolic.parser.constructors import as_number, choose, compare
from symbolic.parser.definitions import circular
from symbolic.parser.functions import FUNCTIONS, Function
from symbolic.parser.numbers import as_floats, evaluate, exact
from symbolic.parser.syntax import COMPARISONS, ExpressionError, Grammar, Node
from symbolic.system import Delayed, symbol

# Measured in XPPAUT: comparisons bind like ^, so 3>1+1 is 2; & binds like * and | like +; 2^3^2 is 64.
GRAMMAR = Grammar(
    {"or": 1, "+": 1, "-": 1, "and": 2, "*": 2, "/": 2, "neg": 3, "not": 3, "^": 3}
    | dict.fromkeys(COMPARISONS, 3),
    right_associative_power=False,
    chained_comparisons=False,
    continuations=("then", "else", "of"),
)
_INDEX = "iʹ"
"""The index of a sum, i', with a modifier letter for the prime so that it reads as one name."""
_SHARED = (
    "sin cos tan asin acos atan atan2 sinh cosh tanh exp ln log10 sqrt abs sign ceil heav erf erfc min max if"
)
_FUNCTIONS = {name: FUNCTIONS[name] for name in _SHARED.split()} | {
    "log": FUNCTIONS["ln"],
    "flr": FUNCTIONS["floor"],
    "lgamma": Function(lambda x: sympy.log(FUNCTIONS["gamma"].build(x))),
}
RESERVED = {*_FUNCTIONS, "t", "pi", "then", "else", "not", "sum", "of", "shift", "ishift", "mod"}
Local = Mapping[str, sympy.Basic]


class Formulas(Builder):
    """Builds the formulas of one file. A named quantity is built when it is first needed."""

    def __init__(self, statements: Statements, path: Path, now: sympy.Expr) -> None:
        self.statements = statements
        self.path = path
        symbols = {
            key: symbol(statements.spellings[key]) for key in (*statements.equations, *statements.parameters)
        }
        self.terms = Terms()
        symbols |= {
            key: self.terms.add(Term(f"noise (wiener {statements.spellings[key]})", place))
            for key, place in statements.wieners.items()
        }
        super().__init__(symbols | {"t": now}, _FUNCTIONS, {"pi": sympy.pi})
        self.draws: random.Random | None = None
        """While it is set, a random number is drawn once and for all."""
        self.values = as_floats(statements.spelled(statements.parameters))
        self.frozen: set[sympy.Symbol] = set()
        """The parameters that count or pick elements of arrays, and so cannot change afterwards."""
        self._building: list[str] = []
        self._tables: dict[str, Table] = {}
        # Variables and fixed quantities lie in one array in XPPAUT, and parameters in another.
        arrays = [[*statements.equations, *statements.fixed], list(statements.parameters)]
        self._positions = {key: (array, index) for array in arrays for index, key in enumerate(array)}
        functions = statements.functions.items()
        self.define(
            {}, {key: Definition(self.tree(f.text, f.place), f.place, f.arguments) for key, f in functions}
        )

    @staticmethod
    def tree(text: str, place: str) -> Node:
        """XPPAUT ignores blanks and letter case in a formula."""
        return tree(re.sub(r"\bi'", _INDEX, "".join(text.lower().split())), place, GRAMMAR)

    def formula(self, formula: Formula) -> sympy.Expr:
        return self.expression(self.tree(formula.text, formula.place), formula.place)

    def look_up(self, name: str) -> sympy.Basic:
        statements = self.statements
        if name in self.names:
            return self.names[name]
        if formula := statements.fixed.get(name) or statements.derived.get(name):
            self.names[name] = self._quantity(name, formula)
        elif name in statements.commented_parameters:
            self.names[name] = exact(statements.commented_parameters[name])
            note(str(self.path), f'"{name}" takes its value from after a # on a par line, as in XPPAUT.')
        elif name == _INDEX:
            raise ExpressionError("i' is the index of a sum. Use it inside sum(first,last)of(...).")
        elif any(name == auxiliary.lower() for auxiliary, _ in statements.auxiliaries):
            raise ExpressionError(
                f'"{name}" is an aux, which formulas cannot use. Define it as {name}=... too.'
            )
        return super().look_up(name)

    def _quantity(self, name: str, formula: Formula) -> sympy.Basic:
        if name in self._building:
            raise circular(formula.place, [*self._building[self._building.index(name) :], name])
        if name in self.statements.fixed and self._building and self._building[-1] in self.statements.fixed:
            note(
                formula.place,
                f'"{self.statements.spellings[name]}" is used above its definition. '
                "Its current value is taken; XPPAUT would take the one left by its last evaluation.",
            )
        self._building.append(name)
        value = self.value(self.tree(formula.text, formula.place), formula.place)
        self._building.pop()
        return value

    def call(self, node: Node, local: Local) -> sympy.Basic:
        name = node.text
        forms: dict[str, tuple[Callable[..., sympy.Basic], int]] = {
            "sum": (self._sum, 3),
            "shift": (self._shift, 2),
            "mod": (self._modulo, 2),
            "delay": (self._delay, 2),
            "del_shft": (self._shifted_delay, 3),
            "ran": (self._uniform, 1),
            "normal": (self._normal, 2),
            "poisson": (self._poisson, 1),
        }
        if name in self.statements.tables or name in self.statements.specials:
            check_count(name, len(node.operands), 1, 1)
            argument = self.number(node.operands[0], local)
            if name in self.statements.tables:
                return self.table(name).at(argument)
            return network_sum(self, self.statements.specials[name], self.whole(argument))
        if name in self.statements.functions:
            return super().call(node, local)
        if name in ("besselj", "bessely", "besseli", "ishift", "hom_bcs"):
            raise ExpressionError(
                f"the function {name} is not supported. Replace it by a formula or a table."
            )
        if name not in forms:
            return super().call(node, local)
        form, count = forms[name]
        check_count(name, len(node.operands), count, count)
        return form(local, *node.operands)

    def number(self, node: Node, local: Local) -> sympy.Expr:
        return as_number(self.build(node, local))

    def whole(self, value: sympy.Expr) -> int:
        """A count or an index. It fixes the form of the equations, so it must be known now."""
        known = evaluate(value, self.values)
        if not abs(known) < 2**53:
            raise ExpressionError(
                "an index or a limit of a sum that changes in time is not supported. Use a constant."
            )
        self.frozen |= value.free_symbols
        return int(known)

    def shifted(self, name: str, offset: int) -> sympy.Expr:
        """The quantity declared `offset` places after the named one."""
        array, index = self._positions.get(name, ([], 0))
        if not 0 <= index + offset < len(array):
            raise ExpressionError(
                f'no variable lies {offset} places after "{name}". Check the size of the array.'
            )
        return as_number(self.look_up(array[index + offset]))

    def table(self, name: str) -> Table:
        if name not in self.statements.tables:
            raise ExpressionError(f'"{name}" is not a table. Declare it with a table line.')
        if name not in self._tables:
            self._tables[name] = Table.declared(self, self.statements.tables[name])
        return self._tables[name]

    def _sum(self, local: Local, first: Node, last: Node, term: Node) -> sympy.Expr:
        low, high = (self.whole(self.number(limit, local)) for limit in (first, last))
        self.count_expansion(max(0, high - low + 1) * sum(1 for _ in term.walk()))
        terms = []
        for index in range(low, high + 1):
            # One index serves all sums in XPPAUT, so an inner sum leaves its last value behind.
            self.names[_INDEX] = sympy.Integer(index)
            terms.append(self.number(term, local))
        return sympy.Add(*terms)

    def _shift(self, local: Local, start: Node, offset: Node) -> sympy.Expr:
        if start.kind != "name" or start.text in local:
            raise ExpressionError("shift needs the name of a variable first, as in shift(x0,i').")
        return self.shifted(start.text, self.whole(self.number(offset, local)))

    def _delay(self, local: Local, lagged: Node, lag: Node) -> sympy.Expr:
        return Delayed(self.number(lagged, local), self.number(lag, local))

    def _shifted_delay(self, local: Local, start: Node, offset: Node, lag: Node) -> sympy.Expr:
        return Delayed(self._shift(local, start, offset), self.number(lag, local))

    def _noise(self, name: str) -> sympy.Expr:
        return self.terms.add(Term(f"noise ({name})", self.place))

    def _uniform(self, local: Local, width: Node) -> sympy.Expr:
        return self.number(width, local) * (exact(self.draws.random()) if self.draws else self._noise("ran"))

    def _normal(self, local: Local, mean: Node, spread: Node) -> sympy.Expr:
        deviate = exact(self.draws.gauss(0, 1)) if self.draws else self._noise("normal")
        return self.number(mean, local) + self.number(spread, local) * deviate

    def _poisson(self, local: Local, mean: Node) -> sympy.Expr:
        """The product is no such number, but like one it is zero if the mean is."""
        return self.number(mean, local) * self._noise("poisson")

    def _modulo(self, local: Local, *operands: Node) -> sympy.Expr:
        """C's fmod, plus the divisor if that is negative. For a positive divisor, the usual remainder."""
        dividend, divisor = (self.number(operand, local) for operand in operands)
        modulo, magnitude, sign = (FUNCTIONS[name].build for name in ("mod", "abs", "sign"))
        if evaluate(divisor, self.values) > 0:
            return modulo(dividend, divisor)
        remainder = sign(dividend) * modulo(magnitude(dividend), magnitude(divisor))
        return choose(compare("<", remainder, sympy.S.Zero), remainder + divisor, remainder)
