"""Solving a system of equations by case splitting and elimination, for generic values of the parameters.

This is a triangular decomposition in the manner of Wu's method, ordered as one would work by hand: split on
factors, substitute for an unknown that occurs linearly, undo an exponential or a power, and only then divide
one polynomial by another. Each case records what it took to be non-zero, so the cases do not overlap.

A claim must hold for special parameters too, so `symbolic.claims.solutions` has a stricter and slower solver.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import inf
from typing import NamedTuple

import sympy

from symbolic import algebra
from symbolic.algebra.calculus import derivative
from symbolic.algebra.sizes import expanded_size
from symbolic.analysis.groundwork.powers import is_root, powers_of_zero
from symbolic.budget import OutOfBudget, TooLarge

_MOST_TRANSCENDENTAL_TERMS = 16


@dataclass(frozen=True)
class Solution:
    """Values in terms of the parameters, any `free` unknowns, and the roots of what is left unsolved."""

    state: tuple[sympy.Expr, ...]
    unknowns: tuple[sympy.Symbol, ...] = ()
    equations: tuple[sympy.Expr, ...] = ()
    """They determine `unknowns`. When `is_triangular`, each brings in the next unknown."""
    free: tuple[sympy.Symbol, ...] = ()
    is_triangular: bool = True
    needs: tuple[sympy.Expr, ...] = ()
    """It is a solution only where these are positive, as b is in √x = b."""

    @property
    def is_closed_form(self) -> bool:
        return not self.equations

    def polynomial(self) -> list[sympy.Expr] | None:
        """The coefficients, highest first, if what is left is one polynomial in one unknown."""
        if len(self.equations) != 1 or len(self.unknowns) != 1:
            return None
        return algebra.coefficients(self.equations[0], self.unknowns[0])


@dataclass(frozen=True)
class _Case:
    equations: tuple[sympy.Expr, ...]
    nonzero: tuple[sympy.Expr, ...]
    solved: Mapping[sympy.Symbol, sympy.Expr] = field(default_factory=dict)
    focus: sympy.Symbol | None = None
    """The unknown that divisions are removing. Keeping to one makes them end."""
    needs: tuple[sympy.Expr, ...] = ()


@dataclass(frozen=True)
class _Shape:
    """An irreducible equation, seen as a polynomial in the unknowns and the functions of them."""

    unknowns: frozenset[sympy.Symbol]
    degrees: Mapping[sympy.Symbol, int]
    """For the unknowns that are inside no function."""
    terms: Mapping[sympy.Expr, sympy.Expr]
    """The coefficient of each product of unknowns and functions of them."""


def _without_powers_of_zero(expression: sympy.Expr) -> sympy.Expr:
    return expression.xreplace(dict.fromkeys(powers_of_zero(expression), sympy.S.Zero))


class Solver:
    """Yields the solutions one at a time. Afterwards `is_complete` says whether every case was followed.

    `effort` bounds the number of terms handled. The unknowns in `last` are eliminated as late as possible.
    `settle` decides the switches and powers of zero that a substitution leaves.
    """

    def __init__(
        self,
        unknowns: Sequence[sympy.Symbol],
        effort: float = inf,
        last: Sequence[sympy.Symbol] = (),
        settle: Callable[[sympy.Expr], sympy.Expr] = _without_powers_of_zero,
    ) -> None:
        self._last, self._settle = tuple(last), settle
        self.is_complete = True
        self._unknowns = tuple(unknowns)
        self._effort = effort
        self._factors: dict[sympy.Expr, tuple[sympy.Expr, ...] | None] = {}
        self._shapes: dict[sympy.Expr, _Shape] = {}

    def solutions(self, equations: Iterable[sympy.Expr]) -> Iterator[Solution]:
        equations = tuple(map(self._settle, equations))
        waiting = [_Case(equations, tuple(algebra.divisors(equations)))]
        if gated := self._gates_solved(equations):
            waiting, self.is_complete = [gated], False
        elif self._last:
            # The easy solutions, in which it is zero, then come before any that might never be reached.
            x, whole = self._last[-1], waiting[0]
            waiting = [replace(whole, nonzero=(*whole.nonzero, x)), replace(whole, equations=(x, *equations))]
        while waiting and self._effort > 0:
            try:
                outcome = self._advance(waiting.pop())
            except ZeroDivisionError:
                continue
            except OutOfBudget:
                self.is_complete = False
                continue
            if isinstance(outcome, Solution):
                yield outcome
            else:
                waiting += reversed(outcome)
        self.is_complete &= not waiting

    def _gates_solved(self, equations: Sequence[sympy.Expr]) -> _Case | None:
        """In a long transcendental system, solve as it stands each equation linear in its own unknown.

        That suits a neuron's gates. Solutions at which a slope vanishes are passed over.
        """
        if self._last or len(equations) != len(self._unknowns):
            return None
        transcendental = (e for e in equations if not e.is_rational_function(*self._unknowns))
        if sum(expanded_size(equation) for equation in transcendental) <= _MOST_TRANSCENDENTAL_TERMS:
            return None
        remaining, solved = dict(zip(self._unknowns, equations, strict=True)), {}
        for x in sorted(remaining, key=lambda y: len(remaining[y].free_symbols.intersection(self._unknowns))):
            slope, rest = derivative(remaining[x], x), remaining[x].xreplace({x: sympy.S.Zero})
            if slope != 0 and rest != 0 and not slope.has(x) and not rest.has(sympy.nan, sympy.zoo):
                solved[x] = -rest / slope
                remaining = {y: e.xreplace({x: solved[x]}) for y, e in remaining.items() if y != x}
        return _Case(tuple(remaining.values()), (), solved) if solved else None

    def _advance(self, case: _Case) -> Solution | list[_Case]:
        """The cases that one step splits it into, which are none if it is impossible; or its solution."""
        self._effort -= len(case.equations)
        excluded = [self._varying_factors(expression) for expression in case.nonzero]
        if None in excluded:
            return []
        nonzero = tuple(dict.fromkeys(part for parts in excluded for part in parts or ()))
        products = [
            tuple(part for part in parts if part not in nonzero)
            for parts in map(self._varying_factors, case.equations)
            if parts is not None
        ]
        if () in products:
            return []
        single = tuple(dict.fromkeys(parts[0] for parts in products if len(parts) == 1))
        open_products = [parts for parts in products if not set(parts) & set(single)]
        case = replace(case, equations=single, nonzero=nonzero)
        if open_products:
            return _split(case, open_products)
        for step in (self._undo_function, self._split_at_zero, self._substitute, self._divide):
            if cases := step(case):
                return cases
        return self._solution(case)

    def _varying_factors(self, expression: sympy.Expr) -> tuple[sympy.Expr, ...] | None:
        """The factors of the numerator that the unknowns can make zero; None if it is zero already."""
        if expression not in self._factors:
            if expression.has(sympy.nan, sympy.zoo):
                raise ZeroDivisionError("the case lies where the equations are undefined")
            if self._is_past_algebra(expression):
                return (expression,)
            self._charge(expression)
            number, parts = algebra.factors(expression)
            varying = (p for p, n in parts if n > 0 and p.has(*self._unknowns) and not p.is_positive)
            kept = tuple(sorted(varying, key=lambda part: (len(part.args), sympy.default_sort_key(part))))
            self._factors[expression] = kept if number else None
            self._factors.update({part: (part,) for part in kept})
        return self._factors[expression]

    def _is_past_algebra(self, expression: sympy.Expr) -> bool:
        """Whether it is a long transcendental equation, which multiplying out would only bury."""
        is_long = expanded_size(expression) > _MOST_TRANSCENDENTAL_TERMS
        return is_long and not expression.is_rational_function(*self._unknowns)

    def _charge(self, expression: sympy.Expr) -> None:
        if self._effort < inf:
            cost = expanded_size(expression)
            if cost > self._effort:
                raise TooLarge
            self._effort -= cost

    def _shape(self, equation: sympy.Expr) -> _Shape:
        if equation not in self._shapes:
            present = frozenset(equation.free_symbols.intersection(self._unknowns))
            terms: dict[sympy.Expr, list[sympy.Expr]] = {}
            for term in sympy.Add.make_args(equation):
                parts = sympy.Mul.make_args(term)
                varying = [part for part in parts if not present.isdisjoint(part.free_symbols)]
                fixed = sympy.Mul(*(part for part in parts if part not in varying))
                terms.setdefault(sympy.Mul(*varying), []).append(fixed)
            degrees, hidden = dict.fromkeys(present, 0), set()
            for part in {part for term in terms for part in sympy.Mul.make_args(term)}:
                base, power = part.as_base_exp()
                if base in present and power.is_Integer and power > 0:
                    degrees[base] = max(degrees[base], int(power))
                else:
                    hidden |= part.free_symbols
            visible = {x: degrees[x] for x in self._unknowns if x in present - hidden}
            self._shapes[equation] = _Shape(present, visible, {t: sympy.Add(*c) for t, c in terms.items()})
        return self._shapes[equation]

    def _leading(self, equation: sympy.Expr, unknown: sympy.Symbol) -> tuple[sympy.Expr, sympy.Expr]:
        """The coefficient of the highest power of an unknown, and the terms of lower degree."""
        shape = self._shape(equation)
        power = unknown ** shape.degrees[unknown]
        top = {term for term in shape.terms if power in sympy.Mul.make_args(term)}
        return (
            sympy.Add(*(shape.terms[term] * (term / power) for term in top)),
            sympy.Add(*(c * term for term, c in shape.terms.items() if term not in top)),
        )

    def _undo_function(self, case: _Case) -> list[_Case]:
        for equation in case.equations:
            if inverse := _inverted(self._shape(equation)):
                inner, needs, divisor = inverse
                others = _without(case.equations, equation)
                if any(need.is_nonpositive for need in needs):
                    inner = sympy.S.One
                generic = replace(case, equations=(*others, inner), needs=(*case.needs, *needs))
                if divisor == 1:
                    return [generic]
                # In a·√x = b·x both sides may vanish, and dividing one by the other would lose that.
                both = replace(case, equations=(*others, *self._shape(equation).terms))
                return [both, replace(generic, nonzero=(*case.nonzero, divisor))]
        return []

    def _split_at_zero(self, case: _Case) -> list[_Case]:
        """Treat x as a factor of an equation, such as 1 - exp(-x) = x, that holds at x = 0."""
        for equation in case.equations:
            shape = self._shape(equation)
            for x in self._unknowns:
                is_hidden = x in shape.unknowns and x not in shape.degrees and x not in case.nonzero
                if is_hidden and self._settle(equation.xreplace({x: sympy.S.Zero})) == 0:
                    return [
                        replace(case, equations=(x, *_without(case.equations, equation))),
                        replace(case, nonzero=(*case.nonzero, x)),
                    ]
        return []

    def _substitute(self, case: _Case) -> list[_Case]:
        """Eliminate the unknown that is cheapest to solve for, keeping for last any that cannot be zero."""
        shapes = {equation: self._shape(equation) for equation in case.equations}
        tangled = Counter(
            x for s in shapes.values() for t in s.terms if not t.is_Symbol for x in t.free_symbols
        )

        def cost(choice: tuple[sympy.Expr, sympy.Symbol]) -> tuple[int, ...]:
            equation, x = choice
            shape = shapes[equation]
            others = {y for term in shape.terms if term.has(x) for y in term.free_symbols} - {x}
            inside = sum(x in s.unknowns and x not in s.degrees for s in shapes.values())
            is_linear = all(term.is_Symbol or term == 1 for term in shape.terms)
            alone = len(shape.unknowns) == 1
            return (
                not alone,
                not is_linear,
                inside,
                x in case.nonzero or x in self._last,
                len(others),
                len(shape.terms),
                tangled[x],
            )

        choices = [
            (e, x) for e, shape in shapes.items() for x, degree in shape.degrees.items() if degree == 1
        ]
        if not choices:
            return []
        equation, x = min(choices, key=cost)
        slope, rest = self._leading(equation, x)
        self._charge(rest / slope)
        value = {x: algebra.factor(-rest / slope)}
        generic = _Case(
            tuple(self._settle(e.xreplace(value)) for e in _without(case.equations, equation)),
            (*(self._settle(e.xreplace(value)) for e in case.nonzero), slope),
            {**case.solved, **value},
            needs=case.needs,
        )
        return [generic, *self._degenerate(case, equation, slope, rest)]

    def _degenerate(
        self, case: _Case, equation: sympy.Expr, leading: sympy.Expr, rest: sympy.Expr
    ) -> list[_Case]:
        """The case in which a leading coefficient vanishes, if it can and if that can be worked out."""
        parts = [part for part in self._varying_factors(leading) or () if part not in case.nonzero]
        if not parts:
            return []
        shapes = map(self._shape, parts)
        if any(len(shape.degrees) < len(shape.unknowns) and _inverted(shape) is None for shape in shapes):
            self.is_complete = False
            return []
        return [replace(case, equations=(*_without(case.equations, equation), leading, rest))]

    def _peeled(
        self, equations: Sequence[sympy.Expr]
    ) -> tuple[list[tuple[sympy.Symbol, sympy.Expr]], list[sympy.Expr]]:
        """Set aside, in turn, each equation that alone holds some unknown; also return those that remain."""
        chain: list[tuple[sympy.Symbol, sympy.Expr]] = []
        core = list(equations)
        while True:
            counts = Counter(x for equation in core for x in self._shape(equation).unknowns)
            lone = [(x, e) for x in self._unknowns for e in core if counts[x] == 1 and e.has(x)]
            if not lone:
                return chain[::-1], core
            chain.append(min(lone, key=lambda pair: self._shape(pair[1]).degrees.get(pair[0], inf)))
            core.remove(chain[-1][1])

    def _divide(self, case: _Case) -> list[_Case]:
        """Lower the degree of one unknown in the equations that share it, by a step of Euclid's method."""
        core = self._peeled(case.equations)[1]
        holders = {x: [e for e in core if x in self._shape(e).degrees] for x in self._unknowns}
        shared = [
            x for x, found in holders.items() if len(found) > 1 and len(found) == sum(e.has(x) for e in core)
        ]
        if not shared:
            return []
        choices = [(x, e) for x in ([case.focus] if case.focus in shared else shared) for e in holders[x]]
        x, divisor = min(choices, key=lambda pair: (self._shape(pair[1]).degrees[pair[0]], len(pair[1].args)))
        leading, rest = self._leading(divisor, x)
        dividends = _without(holders[x], divisor)
        self._charge(divisor * sympy.Add(*dividends))
        equations = tuple(algebra.remainder(e, divisor, x) if e in dividends else e for e in case.equations)
        generic = replace(case, equations=equations, nonzero=(*case.nonzero, leading), focus=x)
        return [generic, *self._degenerate(case, divisor, leading, rest)]

    def _solution(self, case: _Case) -> Solution:
        values: dict[sympy.Symbol, sympy.Expr] = {}
        for x, value in reversed(list(case.solved.items())):
            written = self._settle(value.xreplace(values))
            self._charge(written)
            is_rational = written.is_rational_function(*self._unknowns)
            values[x] = algebra.factor(written) if is_rational else written
        state = tuple(values.get(x, x) for x in self._unknowns)
        chain, core = self._peeled(case.equations)
        if core:
            unknowns = tuple(x for x in self._unknowns if any(e.has(x) for e in case.equations))
            equations = case.equations
        else:
            unknowns, equations = tuple(x for x, _ in chain), tuple(e for _, e in chain)
        free = tuple(x for x in self._unknowns if x not in values and x not in unknowns)
        return Solution(state, unknowns, equations, free, not core, case.needs)


def _without(items: Iterable[sympy.Expr], removed: sympy.Expr) -> tuple[sympy.Expr, ...]:
    return tuple(item for item in items if item != removed)


def _split(case: _Case, products: list[tuple[sympy.Expr, ...]]) -> list[_Case]:
    """One case for each factor of the simplest product: it is zero, and those before it are not."""
    chosen = min(products, key=lambda parts: (len(parts[0].args), sum(len(part.args) for part in parts)))
    others = tuple(sympy.Mul(*parts) for parts in products if parts is not chosen)
    return [
        replace(case, equations=(part, *case.equations, *others), nonzero=(*case.nonzero, *chosen[:k]))
        for k, part in enumerate(chosen)
    ]


class _Inverse(NamedTuple):
    equation: sympy.Expr
    needs: tuple[sympy.Expr, ...]
    """Positive where the function takes that value at all."""
    divisor: sympy.Expr
    """What the equation was divided by."""


def _inverted(shape: _Shape) -> _Inverse | None:
    """The equation a·g(u) + b = 0 as u - g⁻¹(-b/a) = 0, for a one-to-one function g."""
    terms = shape.terms
    if len(terms) > 2:
        return None
    (function, a), *rest = sorted(terms.items(), key=lambda pair: pair[0] == 1)
    other, b = rest[0] if rest else (sympy.S.One, sympy.S.Zero)
    function, level = sympy.powsimp(function / other, combine="exp"), -b / a
    if isinstance(function, sympy.exp):
        return _Inverse(function.exp - sympy.log(level), (level,), other)
    if isinstance(function, sympy.log):
        return _Inverse(function.args[0] - sympy.exp(level), (), other)
    if isinstance(function, sympy.tanh):
        return _Inverse(function.args[0] - sympy.atanh(level), (1 - level, 1 + level), other)
    if is_root(function) and not function.exp.has(*shape.unknowns):
        if level == 0:
            return _Inverse(function.base, (), other)
        if level.is_negative:
            return _Inverse(sympy.S.One, (), other)
        if _is_tame(function, level):
            return _Inverse(function.base - level ** (1 / function.exp), (level,), other)
    return None


def _is_tame(power: sympy.Expr, level: sympy.Expr) -> bool:
    """Whether SymPy can take the root without trying to factor an enormous integer."""
    return not power.exp.is_Rational or level in (0, 1) or max(abs(power.exp.p), power.exp.q) <= 12
