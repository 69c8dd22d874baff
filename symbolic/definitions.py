"""Putting the user's definitions back into expressions, so that what is written out reads as it was typed."""

from collections import Counter, defaultdict
from collections.abc import Mapping

import sympy

from symbolic.system import symbol


class DefinitionNames:
    """Replaces each part that equals a definition by its name.

    SymPy flattens sums and products, so a definition may also be some of the terms or factors of a part.
    """

    def __init__(self, definitions: Mapping[str, sympy.Expr]) -> None:
        self._names: dict[sympy.Basic, sympy.Symbol] = {}
        for name, value in definitions.items():
            if value.args and not value.is_number:
                self._names.setdefault(value, symbol(name))
        chains = [value for value in self._names if value.is_Add or value.is_Mul]
        uses = Counter(link for chain in chains for link in chain.args)
        # Each chain is filed under its rarest link, which keeps the search short in a large model.
        self._chains: dict[sympy.Basic, list[sympy.Expr]] = defaultdict(list)
        for chain in chains:
            self._chains[min(chain.args, key=lambda link: (link.is_number, uses[link]))].append(chain)
        self._done: dict[sympy.Basic, sympy.Basic] = {}

    def __call__(self, expression: sympy.Basic) -> sympy.Basic:
        return self._names[expression] if expression in self._names else self.body(expression)

    def body(self, expression: sympy.Basic) -> sympy.Basic:
        """The expression with only its proper parts replaced, as a definition's own text must be."""
        if not expression.args or not self._names:
            return expression
        if expression not in self._done:
            is_chain = expression.is_Add or expression.is_Mul
            parts = tuple(map(self, self._gathered(expression) if is_chain else expression.args))
            if parts == expression.args:
                self._done[expression] = expression
            elif is_chain or isinstance(expression, sympy.Tuple | sympy.And | sympy.Or | sympy.Not):
                self._done[expression] = expression.func(*parts)
            else:
                self._done[expression] = expression.func(*parts, evaluate=False)
        return self._done[expression]

    def _gathered(self, expression: sympy.Expr) -> list[sympy.Expr]:
        """The terms or factors, with each group that forms a definition as one."""
        left = dict.fromkeys(expression.args)
        candidates = [chain for link in left for chain in self._chains.get(link, ())]
        groups = []
        for chain in sorted(candidates, key=lambda chain: -len(chain.args)):
            if chain.func is expression.func and chain != expression and all(a in left for a in chain.args):
                groups.append(chain)
                for link in chain.args:
                    del left[link]
        return [*groups, *left]
