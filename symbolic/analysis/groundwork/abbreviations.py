"""Shortening formulas for display by inventing names for their parts. No result depends on this."""

from collections.abc import Iterator, Sequence
from itertools import count

import sympy

from symbolic import algebra
from symbolic.algebra.fractions import Fractions, Polynomial
from symbolic.algebra.sizes import expanded_size, size
from symbolic.analysis.groundwork.flows import population_sizes
from symbolic.analysis.groundwork.numbers import float_of
from symbolic.analysis.groundwork.powers import as_root, written_out
from symbolic.analysis.groundwork.setting import Setting
from symbolic.system import symbol

_SHORT = 9
"""A formula with no more names than this is left written out."""
_LONGEST_UNNAMED_FACTOR = 16
_MOST_TERMS_REARRANGED = 1_200


class Abbreviations:
    """Rewrites formulas in R0, in total rates of leaving, and in names for long factors."""

    def __init__(self, setting: Setting, R0: sympy.Symbol) -> None:
        self._setting, self._R0 = setting, R0
        self._sums = {total: sympy.Dummy(real=True) for total in _rate_sums(setting)}
        self._meanings = {part: total for total, part in self._sums.items()}
        self._factors: dict[sympy.Expr, sympy.Dummy] = {}
        self._names: dict[sympy.Dummy, sympy.Symbol] = {}
        self._unexplained: list[tuple[sympy.Symbol, sympy.Expr]] = []
        self._rate_names = self._numbered("k", "m", "w")
        self._population_names = self._numbered("N", "P")
        self._populations: set[sympy.Dummy] = set()
        self._factor_names = self._numbered("Q", "G", "W")
        self._threshold: dict[sympy.Expr, sympy.Expr] = {}
        self._numbers: dict[sympy.Expr, tuple[sympy.Symbol, sympy.Expr]] = {}
        """By the factor that vanishes at its threshold: the name R, and what has the sign of R - 1."""

    def _numbered(self, *stems: str) -> Iterator[sympy.Symbol]:
        stem = self._setting.fresh_letter(*stems)
        return (symbol(f"{stem}{k}") for k in count(1))

    def use_reproduction_number(self, number: sympy.Expr, name: sympy.Symbol | None = None) -> None:
        """From now on, write the factor that vanishes at the threshold through `name`, by default R0."""
        rational, power = as_root(number)
        if not rational.is_rational_function() or rational.is_Symbol:
            return
        parts = [part for part, times in algebra.factors(rational - 1)[1] if times == 1 and part.is_Add]
        for part in parts:
            if len(parts) == 1 or self._setting.sign(part) is None:
                self._numbers.setdefault(part, (name or self._R0, rational - 1))
                rest = algebra.factor(part / (rational - 1))
                if name is None or size(rest) < size(part) / 2:
                    self._threshold.setdefault(part, ((name or self._R0) ** power - 1) * rest)

    def use_populations(self) -> None:
        """From now on, write a sum of states that the equations divide by under the model's name for it."""
        system = self._setting.system
        names = {total: symbol(name) for name, total in system.definitions.items()}
        for total in population_sizes(system.equations, system.states):
            part = self._sums[total] = sympy.Dummy(real=True)
            self._meanings[part] = total
            if total in names:
                self._names[part] = names[total]
            else:
                self._populations.add(part)

    def new_names(self) -> list[tuple[sympy.Symbol, sympy.Expr]]:
        """The names that have come into use since the last call, with their meanings."""
        fresh, self._unexplained = self._unexplained, []
        return sorted(fresh, key=lambda pair: (size(pair[1]) < _SHORT, len(pair[0].name), pair[0].name))

    def named(self, shortened: sympy.Expr) -> sympy.Expr:
        """A shortened formula as shown. Its parts are numbered only now, so that no number is skipped."""
        for part in [part for part in self._meanings if shortened.has(part) and part not in self._names]:
            names = self._rate_names if part in self._sums.values() else self._factor_names
            self._names[part] = next(self._population_names if part in self._populations else names)
            meaning = self.named(self._meanings[part])
            self._unexplained.append((self._names[part], meaning))
        return written_out(shortened, self._names)

    def length(self, shortened: sympy.Expr) -> int:
        """Of a shortened formula together with the explanations that it would need."""
        new = shortened.free_symbols.intersection(self._meanings).difference(self._names)
        return size(shortened) + sum(size(self._meanings[part]) for part in new)

    def shortened(self, expression: sympy.Expr) -> sympy.Expr:
        if size(expression) > _MOST_TERMS_REARRANGED * 4:
            return expression
        if not self._is_rearrangeable(expression):
            parts = [self.shortened(p) if isinstance(p, sympy.Expr) else p for p in expression.args]
            keeps_form = expression.is_Pow or isinstance(expression, sympy.Max | sympy.Min)
            is_root = keeps_form and not (expression.is_Pow and expression.exp.is_Integer)
            whole = expression.func(*parts, evaluate=False) if is_root else expression.func(*parts)
            return self._with_sums_alike(whole) if whole.is_Add else whole
        if expression.is_Add and all(sympy.denom(term).free_symbols for term in expression.args):
            return self._with_sums_alike(sympy.Add(*map(self.shortened, expression.args)))
        number, parts = algebra.factors(expression)
        product = sympy.Mul(number, *(self._through_threshold(part) ** power for part, power in parts))
        plain = oriented(product, self._setting)
        if size(plain) <= _SHORT:
            return min(plain, expression, key=size) if expression.is_Add else plain
        factors = [factor.as_base_exp() for factor in sympy.Mul.make_args(plain)]
        is_product = len(factors) > 1 + factors[0][0].is_number
        return sympy.Mul(*(self._factor(base, named=is_product) ** power for base, power in factors))

    def through_number(self, quantity: sympy.Expr, facts: Sequence[sympy.Expr] = ()) -> sympy.Expr | None:
        """R - 1 or 1 - R for some number R, if the quantity has that sign wherever the facts are positive."""
        for part, (name, excess) in self._numbers.items() if self._is_rearrangeable(quantity) else ():
            if algebra.divides(part, quantity) and (sign := self._setting.sign(quantity / excess, facts)):
                return (name - 1) * sign
        return None

    def threshold_at(self, quantity: sympy.Expr) -> sympy.Expr | None:
        """R - 1, if the quantity is the factor that vanishes with it."""
        found = self._numbers.get(quantity) or self._numbers.get(-quantity)
        return found[0] - 1 if found else None

    def _with_sums_alike(self, shortened: sympy.Expr) -> sympy.Expr:
        """A sum that has a name in one term gets it in all."""
        return shortened.xreplace({total: part for total, part in self._sums.items() if shortened.has(part)})

    def _is_rearrangeable(self, expression: sympy.Expr) -> bool:
        is_small = expanded_size(expression) <= _MOST_TERMS_REARRANGED
        return not expression.args or (is_small and bool(expression.is_rational_function()))

    def _through_threshold(self, part: sympy.Expr) -> sympy.Expr:
        if -part in self._threshold:
            return -self._threshold[-part]
        return self._threshold.get(part, part)

    def _factor(self, polynomial: sympy.Expr, *, named: bool) -> sympy.Expr:
        if not polynomial.is_Add:
            return polynomial
        if polynomial not in self._factors:
            short = self._in_rate_sums(polynomial)
            if not named or size(short) <= _LONGEST_UNNAMED_FACTOR:
                return short
            part = sympy.Dummy(real=True)
            self._meanings[part], self._factors[polynomial] = short, part
        return self._factors[polynomial]

    def _in_rate_sums(self, polynomial: sympy.Expr) -> sympy.Expr:
        """Change variable to a sum, in place of one of its members, whenever that leaves fewer terms."""
        sums = [
            (total, name)
            for total, name in self._sums.items()
            if total.free_symbols & polynomial.free_symbols
        ]
        field = Fractions([polynomial, *(part for pair in sums for part in pair)])
        best = field(polynomial).numerator
        relations = [field(total - name).numerator for total, name in sums]
        members = [k for k, variable in enumerate(field.variables) if variable not in self._sums.values()]
        while changes := list(_changes_of_variable(relations, members)):
            changed, images = min(
                ((best.compose(*c), c) for c in changes), key=lambda pair: _clutter(pair[0])
            )
            if _clutter(changed) >= _clutter(best):
                break
            best, relations = changed, [relation.compose(*images) for relation in relations]
        return _collected(field.expanded(best))


def _changes_of_variable(relations: list[Polynomial], members: list[int]) -> Iterator[list[Polynomial]]:
    """Each way to solve one linear relation for one parameter, as the new value of every variable."""
    for relation in relations:
        for k in members:
            if slope := relation.derivative(k):
                images = list(relation.context().gens())
                images[k] -= relation / slope
                yield images


def _clutter(polynomial: Polynomial) -> tuple[int, int]:
    return len(polynomial), sum(coefficient < 0 for coefficient in polynomial.coeffs())


def _collected(polynomial: sympy.Expr, depth: int = 2) -> sympy.Expr:
    """Take out of brackets, in turn, the name that most terms share."""
    terms = sympy.Add.make_args(polynomial)
    if len(terms) < 4 or not depth:
        return polynomial
    name = max(sorted(polynomial.free_symbols, key=str), key=lambda s: sum(term.has(s) for term in terms))
    sharing = [term for term in terms if term.has(name)]
    if len(sharing) < 3:
        return polynomial
    common = sympy.Mul(*(s ** min(t.as_powers_dict()[s] for t in sharing) for s in sharing[0].free_symbols))
    inner = _collected(sympy.Add(*(term / common for term in sharing)), depth - 1)
    return common * inner + _collected(polynomial - sympy.Add(*sharing), depth)


def _rate_sums(setting: Setting) -> list[sympy.Expr]:
    """Sums of parameters that stand in the equations, or that total a compartment's rates of leaving."""
    parameters, system = set(setting.parameters), setting.system
    candidates = [part for equation in system.equations for part in sympy.preorder_traversal(equation)]
    for state, equation in zip(system.states, system.equations, strict=True):
        rates = (-term / state for term in sympy.Add.make_args(equation))
        members = [member for rate in rates for member in sympy.Add.make_args(rate)]
        candidates.append(sympy.Add(*(member for member in members if member in parameters)))
    return list(dict.fromkeys(part for part in candidates if part.is_Add and set(part.args) <= parameters))


def oriented(product: sympy.Expr, setting: Setting) -> sympy.Expr:
    """The product with its brackets turned to be positive at the given values, if that costs no minus."""
    if not product.is_Mul or not all(factor.as_base_exp()[1].is_Integer for factor in product.args):
        return product
    number, rest = product.as_coeff_Mul()
    factors = [list(factor.as_base_exp()) for factor in sympy.Mul.make_args(rest)]
    mixed = [
        f for f in factors if f[0].is_Add and len({term.as_coeff_Mul()[0] > 0 for term in f[0].args}) == 2
    ]
    for factor in mixed:
        if (float_of(factor[0], setting.typical) or 0) < 0:
            factor[0], number = -factor[0], number * (-1) ** factor[1]
    for factor in sorted(mixed, key=lambda f: (float_of(f[0], setting.typical) is not None, -size(f[0]))):
        if number < 0 and factor[1] % 2:
            factor[0], number = -factor[0], -number
    return sympy.Mul(number, *(base**power for base, power in factors))
