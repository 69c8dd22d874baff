"""SymPy expressions and numbers as pieces of a document."""

import re
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache, partial

import sympy
from sympy.printing.latex import LatexPrinter
from sympy.printing.printer import Printer
from sympy.printing.str import StrPrinter

from dynsys.output.documents.blocks import Formula, Math
from symbolic.definitions import DefinitionNames
from symbolic.notation import latex_name
from symbolic.parser import Builder, tree
from symbolic.parser.functions import FUNCTIONS, Function
from symbolic.system import System, symbol

_MOST_TERMS_SORTED = 20
_LATEX_RELATIONS = {"<=": r"\le", ">=": r"\ge", "!=": r"\neq"}
_CASES = {
    "Tuple": Function(
        lambda *parts: sympy.Tuple(*parts) if parts[1:] else parts[0], 1, 2, takes_conditions=True
    ),
    "Piecewise": Function(partial(sympy.Piecewise, evaluate=False), 1, None, takes_conditions=True),
    "Eq": Function(sympy.Eq, 2, 2),
    "Ne": Function(sympy.Ne, 2, 2),
}


class _GainsFirst(Printer):
    """Opens a sum with a positive term, as in a - b, if it has one."""

    def _as_ordered_terms(self, expr: sympy.Expr, order: str | None = None) -> list[sympy.Expr]:
        is_short = len(expr.args) <= _MOST_TERMS_SORTED
        terms = super()._as_ordered_terms(expr, order) if is_short else list(expr.args)
        first = next((k for k, term in enumerate(terms) if not term.could_extract_minus_sign()), 0)
        return [terms.pop(first), *terms]


class _Typesetter(_GainsFirst, LatexPrinter):
    def __init__(self, system: System, *, is_spaced: bool = False) -> None:
        super().__init__({"ln_notation": True, "mul_symbol": r"\," if is_spaced else None})
        self._system = system

    def _print_Symbol(self, expr: sympy.Symbol, style: str = "plain") -> str:
        name = latex_name(self._system, expr.name)
        return f"{{{name}}}" if "^" in name else name


class _Printer(_GainsFirst, StrPrinter):
    """SymPy's own spelling, except where it would collide with a user's state called E or I."""

    def _print_Add(self, expr: sympy.Expr, order: str | None = None) -> str:
        return _sum_text(expr)

    def _print_Exp1(self, _: sympy.Expr) -> str:
        return "exp(1)"

    def _print_ImaginaryUnit(self, _: sympy.Expr) -> str:
        return "sqrt(-1)"

    def _print_Dummy(self, dummy: sympy.Dummy) -> str:
        return str(dummy.name)


@lru_cache(maxsize=2048)
def _sum_text(total: sympy.Expr) -> str:
    """Remembered, because a long formula holds the same few sums many times over."""
    return str(StrPrinter._print_Add(_Printer(), total))


def plain(expression: sympy.Basic) -> str:
    """An expression as a SymPy string in the user's names."""
    return str(_Printer().doprint(expression))


def read_plain(text: str, names: Iterable[str], place: str) -> sympy.Expr:
    """What `plain` wrote, read by the whitelisting parser."""
    if "Piecewise(" in text:
        # The parser has no pairs such as (value, condition), so every bare bracket becomes a call.
        text = re.sub(r"(?<![^\s(*/~-])\(", "Tuple(", text).replace("~", " not ")
    constants = {"pi": sympy.pi, "True": sympy.true}
    builder = Builder({name: symbol(name) for name in names}, FUNCTIONS | _CASES, constants)
    return builder.expression(tree(text, place), place)


def typeset(system: System, expression: sympy.Basic) -> Math:
    """An expression, a relation or a matrix in the notation of a model."""
    # Names of several letters would run together in a product.
    is_spaced = any(latex_name(system, x.name).startswith(r"\mathrm") for x in expression.atoms(sympy.Symbol))
    return Math(_terminal(expression), str(_Typesetter(system, is_spaced=is_spaced).doprint(expression)))


def _terminal(expression: sympy.Basic) -> str:
    if isinstance(expression, sympy.MatrixBase):
        cells = [[_terminal(entry) for entry in row] for row in expression.tolist()]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        padded = sum(widths) + 2 * len(widths) < 100
        rows = ("  ".join(map(str.ljust, row, widths)) if padded else ",  ".join(row) for row in cells)
        return "\n".join(f"[ {row} ]" for row in rows)
    if isinstance(expression, sympy.Equality):
        return f"{_terminal(expression.lhs)} = {_terminal(expression.rhs)}"
    return plain(expression).replace("**", "^")


def relation(left: Math, sign: str, right: Math) -> Math:
    """`sign` is one of = != < <= > >=."""
    return left + Math(f" {sign} ", _LATEX_RELATIONS.get(sign, sign)) + right


def joined(parts: Iterable[Math], separator: Math) -> Math:
    result, *others = parts
    for other in others:
        result = result + separator + other
    return result


def number(value: complex, digits: int = 6) -> Math:
    """A real or complex number to some significant digits."""
    if value.imag:
        sign = " + " if value.imag > 0 else " - "
        imaginary = number(abs(value.imag), digits) + Math("i", r"\,i")
        return number(value.real, digits) + Math(sign, sign) + imaginary
    text = f"{value.real + 0.0:.{digits}g}"
    mantissa, _, exponent = text.partition("e")
    if exponent:
        return Math(f"{mantissa}e{int(exponent)}", rf"{{{mantissa} \times 10^{{{int(exponent)}}}}}")
    return Math(text, text.replace("inf", r"\infty"))


def definitions_shown(system: System) -> dict[str, sympy.Expr]:
    """The model's own definitions that its equations are written in."""
    equations = DefinitionNames(system.definitions)(sympy.Tuple(*system.equations))
    return {name: value for name, value in system.definitions.items() if equations.has(symbol(name))}


def equation_lines(system: System, math: Callable[[sympy.Basic], Math]) -> Iterator[Formula]:
    """A model's equations, one to a line, and then the definitions that they use."""
    definitions, time = definitions_shown(system), math(system.time)
    for state, equation in zip(
        system.states, map(DefinitionNames(definitions), system.equations), strict=True
    ):
        name = math(state)
        if system.kind == "map":
            left = Math(f"{name.text}({time.text} + 1)", f"{name.latex}({time.latex} + 1)")
        else:
            left = Math(f"{name.text}'", rf"\frac{{d{name.latex}}}{{d{time.latex}}}")
        yield Formula(relation(left, "=", math(equation)))
    for defined, value in definitions.items():
        yield Formula(relation(math(symbol(defined)), "=", math(value)))
