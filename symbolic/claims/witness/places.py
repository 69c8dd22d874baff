"""The value of a claim's formulas at one point, read from their text.

Nothing is done symbolically: `diff`, `rate` and the Jacobian are difference quotients.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any, TypeAlias

import sympy

from symbolic.claims.reading.scope import Scope
from symbolic.claims.reading.written import Written
from symbolic.claims.witness.numbers import (
    PRECISIONS,
    RELATIONS,
    NotReal,
    NoValue,
    Number,
    Unsettled,
    every,
    sign_of,
    some,
)
from symbolic.parser.syntax import Node

Formula: TypeAlias = Node | sympy.Basic
"""The claim's text as a tree, or what the model holds."""
_SYMPY_NAMES = {
    **{"Add": "+", "Mul": "*", "Pow": "^", "And": "and", "Or": "or", "Not": "not", "ITE": "if"},
    **{"Abs": "abs", "Min": "min", "Max": "max", "Mod": "mod", "ceiling": "ceil"},
}
_SPELLINGS = (
    _SYMPY_NAMES | {"pow": "^", "ln": "log"} | dict.fromkeys(("heav", "step", "Heaviside"), "heaviside")
)
_MOST_BITS = 200
_BASES = {"log10": 10, "log2": 2}
_CONSTANTS = {"pi": sympy.pi, "π": sympy.pi, "true": sympy.true, "false": sympy.false}
_TRANSCENDENTAL = ("exp", "expm1", "tanh", "coth", "erf", "erfc", "sech", "csch", "sinh", "cosh")
"""Functions that may differ from a simple number by less than any precision shows."""


class Place:
    """Values of all the symbols by name, in one precision. `twin` is the same point in the other."""

    def __init__(self, scope: Scope, precision: int, values: dict[str, Number]) -> None:
        self.scope, self.values, self.precision = scope, values, precision
        self.arithmetic = PRECISIONS[precision]
        self.mp = self.arithmetic.mp
        self.twin = self
        self.may_be_complex = False
        self.may_have_rounded = False
        self._known: dict[Formula, Number] = {}

    @classmethod
    def of(cls, scope: Scope, point: Mapping[sympy.Symbol, sympy.Expr]) -> Place:
        own = {**dict.fromkeys(scope.names.own.values(), sympy.S.One), **scope.model.exact_values()}
        given = {x.name: value for x, value in (*own.items(), *point.items())}
        coarse, fine = cls(scope, 0, {}), cls(scope, 1, {})
        coarse.twin, fine.twin = fine, coarse
        return fine.changed(lambda p: {name: p(value) for name, value in given.items()}).with_fixed()

    def changed(self, change: Callable[[Place], Mapping[str, Number]]) -> Place:
        """Another point, made from this one in both precisions."""
        mine, other = (Place(p.scope, p.precision, {**p.values, **change(p)}) for p in (self, self.twin))
        mine.twin, other.twin = other, mine
        return mine

    def with_fixed(self) -> Place:
        return self.at(self.scope.fixed)

    def at(self, state: Mapping[sympy.Symbol, sympy.Expr]) -> Place:
        return self.changed(lambda p: {x.name: p(value) for x, value in state.items()}) if state else self

    def both(self) -> tuple[Place, Place]:
        return (self.twin, self) if self.precision else (self, self.twin)

    def sign(self, quantity: Callable[[Place], Number]) -> int:
        coarse, fine = self.both()
        second = quantity(fine)
        try:
            return sign_of(quantity(coarse), second)
        except NoValue:
            raise Unsettled from None

    def is_zero(self, quantity: Callable[[Place], Number]) -> bool:
        return not self.sign(lambda p: abs(quantity(p)))

    def compares(self, quantity: Callable[[Place], Number], relation: str) -> bool:
        """Whether the quantity stands in that relation to zero."""
        sign = self.sign(quantity)
        if not sign and relation in ("<", ">", "!=") and self.may_have_rounded:
            raise Unsettled
        return RELATIONS[relation](sign, 0)

    def holds(self, formula: Formula) -> bool:
        name, operands = _parts(formula)
        if name in RELATIONS:
            return self.compares(lambda p: p(operands[0]) - p(operands[1]), name)
        if name in ("and", "or"):
            return (every if name == "and" else some)(partial(self.holds, o) for o in operands)
        return not self.holds(operands[0]) if name == "not" else self.compares(lambda p: p(formula), "!=")

    def __call__(self, formula: Formula) -> Number:
        if formula not in self._known:
            name, operands = _parts(formula)
            value = self._applied(name, operands, formula) if name else self._leaf(formula)
            if self.mp.mag(value) > _MOST_BITS:
                raise Unsettled
            self._known[formula] = value
        return self._known[formula]

    def _leaf(self, leaf: Formula) -> Number:
        if isinstance(leaf, Node):
            return self.mp.mpf(leaf.text) if leaf.kind == "number" else self._named(leaf.text)
        if leaf.is_Symbol and leaf.name in self.values:
            return self.values[leaf.name]
        if leaf.is_Rational:
            return self.mp.mpf(leaf.p) / leaf.q
        if leaf in (sympy.true, sympy.false):
            return self.mp.mpf(bool(leaf))
        if leaf in (sympy.nan, sympy.zoo, sympy.oo, -sympy.oo, sympy.I):
            raise NotReal if leaf == sympy.I else NoValue
        if leaf.is_Symbol or not (value := leaf.evalf(self.mp.dps)).is_Float:
            raise Unsettled
        return self.mp.mpf(value._mpf_)

    def _named(self, name: str) -> Number:
        scope = self.scope
        if name in scope.declared.let:
            return self(scope.declared.let[name].syntax())
        for meanings in (scope.names.own, scope.model.definitions, scope.model.observables):
            if name in meanings:
                return self(meanings[name])
        if name in self.values or name in _CONSTANTS:
            return self.values[name] if name in self.values else self(_CONSTANTS[name])
        if name == "i" and self.may_be_complex:
            return self.mp.j
        raise Unsettled

    def _applied(self, name: str, operands: Sequence[Formula], whole: Formula) -> Number:
        if name in RELATIONS or name in ("and", "or", "not"):
            return self.mp.mpf(self.holds(whole))
        if name in ("if", "piecewise"):
            values, conditions = operands[::2], operands[1::2]
            if name == "if":
                values, conditions = operands[1:], operands[:1]
            taken = next(
                (k for k, condition in enumerate(conditions) if self.holds(condition)), len(conditions)
            )
            return self(values[taken])
        if name in ("sign", "heaviside"):
            sign = self.sign(lambda p: p(operands[0]))
            return self.mp.mpf(sign if name == "sign" else sign >= 0)
        if name in ("floor", "ceil", "mod"):
            return self._rounded(name, operands)
        if name in ("diff", "rate", "at"):
            return self._calculus(name, operands)
        value = self._function(name, [self(operand) for operand in operands])
        if name in _TRANSCENDENTAL or (name == "^" and abs(self(operands[1])) > 12):
            self.may_have_rounded = self.twin.may_have_rounded = True
            if value and self.mp.mag(value) < -_MOST_BITS and abs(self(operands[-1])) > 1:
                raise Unsettled
        return value

    def _function(self, name: str, values: list[Number]) -> Number:
        power = partial(self.arithmetic.power, may_be_complex=self.may_be_complex)
        one, log = self.mp.one, partial(self.arithmetic.call, "log")
        if name in ("+", "*"):
            return self.mp.fsum(values) if name == "+" else self.mp.fprod(values)
        if name in ("^", "inv", "sqrt"):
            return power(values[0], values[1] if name == "^" else -one if name == "inv" else one / 2)
        if name in ("neg", "abs"):
            return -values[0] if name == "neg" else abs(values[0])
        if name in ("min", "max"):
            return (min if name == "min" else max)(values)
        if name in _BASES or (name == "log" and len(values) == 2):
            return log(values[0]) * power(log(_BASES[name] * one if name in _BASES else values[1]), -one)
        if name == "log1p":
            return log(1 + values[0])
        if not values:
            raise NoValue
        return self.arithmetic.call(name.replace("arc", "a"), *values)

    def _rounded(self, name: str, operands: Sequence[Formula]) -> Number:
        def ratio(p: Place) -> Number:
            return p(operands[0]) * (p.arithmetic.power(p(operands[1]), -p.mp.one) if name == "mod" else 1)

        nearest = self.mp.nint(ratio(self))
        side = self.sign(lambda p: ratio(p) - nearest)
        whole = nearest + (side > 0) if name == "ceil" else nearest - (side < 0)
        return self(operands[0]) - whole * self(operands[1]) if name == "mod" else whole

    def _calculus(self, name: str, operands: Sequence[Any]) -> Number:
        formula, *others = operands
        if name == "at":
            return self.at(self.scope.names.state(Written(others[0].text, "")))(formula)
        if name == "diff":
            inner = Node("call", "diff", (formula, *others[:-1])) if len(others) > 1 else formula
            if (variable := self.scope.names.own.get(others[-1].text)) is None:
                raise Unsettled
            return self.slopes(lambda p: [p(inner)], variable.name)[0]
        model = self.scope.model
        if model.kind == "map":
            return self.next()(formula) - self(formula)
        speeds = {model.time.name: 1, **dict(zip(model.state_names, self.field, strict=True))}
        return self.mp.fsum(speed * self.slopes(lambda p: [p(formula)], x)[0] for x, speed in speeds.items())

    def slopes(self, quantities: Callable[[Place], Sequence[Number]], name: str) -> list[Number]:
        """Central differences, or one-sided ones at the edge of the domain."""

        def step(p: Place) -> Number:
            return p.arithmetic.step * (abs(p.values[name]) if abs(p.both()[1].values[name]) > 1e-100 else 1)

        def moved(side: int) -> Place:
            return self.changed(lambda p: {name: p.values[name] + side * step(p)})

        ends = {}
        for side in (1, -1):
            try:
                ends[side] = quantities(moved(side))
            except NotReal:
                ends[0] = quantities(self)
        if len(ends) < 2:
            raise Unsettled
        (high, after), (low, before) = ends.items()
        self.may_have_rounded = True
        return [(a - b) / ((high - low) * step(self)) for a, b in zip(after, before, strict=True)]

    @property
    def state(self) -> list[Number]:
        return [self.values[name] for name in self.scope.model.state_names]

    @cached_property
    def field(self) -> list[Number]:
        return [self(equation) for equation in self.scope.model.equations]

    @property
    def change(self) -> list[Number]:
        """What vanishes at an equilibrium."""
        is_map = self.scope.model.kind == "map"
        return [f - x for f, x in zip(self.field, self.state, strict=True)] if is_map else self.field

    def next(self) -> Place:
        """One step of a map later."""
        model = self.scope.model
        names = (model.time.name, *model.state_names)
        return self.changed(lambda p: dict(zip(names, (p(model.time) + 1, *p.field), strict=True)))

    @cached_property
    def jacobian(self) -> Any:
        return self.mp.matrix([self.slopes(lambda p: p.field, x) for x in self.scope.model.state_names]).T

    @cached_property
    def eigenvalues(self) -> list[Number]:
        return self.arithmetic.eigenvalues(self.jacobian)

    def complex(self, formula: Formula) -> Number:
        """A value in which square roots may be imaginary."""
        place = self.changed(lambda _: {})
        place.may_be_complex = True
        return place(formula)


def _parts(formula: Formula) -> tuple[str, Sequence[Formula]]:
    """The operation and its operands. A leaf has no operation."""
    if isinstance(formula, Node):
        is_leaf = formula.kind in ("number", "name")
        return "" if is_leaf else _SPELLINGS.get(formula.text, formula.text), formula.operands
    if not formula.args or isinstance(formula, sympy.CRootOf):
        return "", ()
    if isinstance(formula, sympy.Piecewise):
        return "piecewise", [*(part for case in formula.args for part in case.args), sympy.nan]
    name = formula.rel_op if formula.is_Relational else type(formula).__name__
    return _SYMPY_NAMES.get(name, name), formula.args
