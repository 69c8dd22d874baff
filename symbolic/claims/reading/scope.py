"""The values and assumptions under which one claim is read."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from functools import cached_property

import sympy

from symbolic.claims.evaluation import Evaluator
from symbolic.claims.reading.definedness import guarded, partial_parts, poles_avoided, reals_kept
from symbolic.claims.reading.names import IMAGINARY, Declarations, Names, State
from symbolic.claims.reading.written import Written
from symbolic.errors import InputError, suggestion
from symbolic.signs import prove
from symbolic.signs.defaults import default_assumptions, is_overruled
from symbolic.signs.formulas import (
    Formula,
    all_of,
    compare,
    conjuncts,
    from_sympy,
    linked_parts,
    mapped,
    symbols_of,
)
from symbolic.system import System, symbol
from symbolic.transformations.positivity import nonnegative_states

_NOT_REAL = (sympy.zoo, sympy.nan, sympy.oo, -sympy.oo, sympy.I)
_POWER_OF_ZERO = "a power of zero is infinite where its exponent is negative"


class Scope:
    """What a claim's formulas are read under: the fixed values, the assumptions, and the state it is about.

    With `at_values`, every parameter but those `kept` free or declared as symbols has the model's value.
    """

    def __init__(
        self, model: System, declared: Declarations, *, at_values: bool = False, kept: Collection[str] = ()
    ) -> None:
        self.model, self.declared = model, declared
        self.names = Names(model, declared)
        self.poles: list[Formula] = []
        """What keeps the formulas read so far finite."""
        self.reality: list[Formula] = []
        """What keeps them real."""
        self.local: dict[Formula, Formula] = {}
        """Those of both that only one comparison has, each with its plain form. They are never assumed, since
        the rest of the claim may be false where that comparison is undefined."""
        self.limits: dict[Formula, str] = {}
        """What else the claim needs in order to mean anything, each with the reason."""
        self.symbols_read: set[sympy.Symbol] = set()
        self.labels: dict[sympy.Expr, sympy.Expr] = {}
        """Shorter forms that the report may show in place of some derived expressions."""
        free = (*kept, *self.names.symbols)
        defaults = {p: value for p, value in model.exact_values().items() if at_values and p.name not in free}
        self.fixed = self._set_values(declared.fixed, defaults)
        self.initial = {x: self.fixed.pop(x) for x in model.states if x in self.fixed}
        self._stated: tuple[Formula, ...] = ()
        self._extra: list[Formula] = []
        self.place: State = {}
        """The state that the claim is about."""
        self._signed_states = model.states if self.is_nonnegative else ()
        self._standing: list[Formula] | None = None
        """The stated and default assumptions, kept until the place or the fixed values change."""
        self.names.settled = self._settled
        # The others may decide a switch that a derivative has to pass.
        for item in sorted(declared.assume, key=lambda item: "diff" in str(item.value)):
            self._stated = conjuncts(all_of(*self._stated, self.names.condition(item)))
            self._standing = None

    def _settled(self, expression: sympy.Expr) -> sympy.Expr:
        """Without each absolute value, such as SymPy's for sqrt(a^2), whose argument keeps one sign."""

        def without_bars(argument: sympy.Expr) -> sympy.Expr:
            value = argument.xreplace(self.fixed)
            if not value.has(*self.model.states):
                for sign in (1, -1):
                    if prove(compare(sign * value, ">"), [self.assumptions(value.free_symbols)], effort=12):
                        return sign * argument
            return sympy.Abs(argument, evaluate=False)

        return expression.replace(sympy.Abs, without_bars) if expression.has(sympy.Abs) else expression

    def _set_values(self, given: Mapping[str, Written], defaults: State) -> State:
        own, values = self.names.own, dict(defaults)
        for name, written in given.items():
            if name not in own or own[name] == self.model.time:
                raise written.error(f'unknown name "{name}". {suggestion(name, own)}')
            values[own[name]] = self.names.expression(written)
        for _ in given:
            values = {name: value.xreplace(values) for name, value in values.items()}
        for name, written in given.items():
            if values[own[name]].free_symbols & {*values, *self.model.states, self.model.time}:
                raise written.error(
                    "the value depends on itself, a state or time. Give it in other parameters."
                )
            if not values[own[name]].is_finite and values[own[name]].is_number:
                raise written.error("the value is not finite. Look for a division by zero.")
        return values

    def state(self, written: Written, *, complete: bool = True, at: State | None = None) -> State:
        state = self.names.state(written, complete=complete)
        return {x: self.recorded(value.xreplace(at or {}), written) for x, value in state.items()}

    def expression(self, written: Written, at: State | None = None, *, is_local: bool = False) -> sympy.Expr:
        """With `is_local`, it is to be one side of a comparison, as it stands."""
        expression = self._fixed(self.names.expression(written).xreplace(at or {}), written)
        if is_local:
            self._record_locally(compare(expression, "=="))
        else:
            self.recorded(expression, written)
        self._record_cancelled(written, at or {})
        return expression

    def complex_expression(self, written: Written, at: State) -> sympy.Expr:
        """An expression in which a root may be imaginary, as is i unless that name is taken."""
        self.names.offer("i", IMAGINARY)
        reality = list(self.reality)
        expression = self.expression(written, at)
        self.reality = reality + [need for f in expression.atoms(sympy.Function) for need in reals_kept(f)]
        return expression

    def number(self, written: Written, at: State | None = None) -> sympy.Expr:
        expression = self.expression(written, at)
        if names := sorted(map(str, expression.free_symbols)):
            raise written.error(f'{", ".join(names)} has no value here. Give one with "set", "at" or "time".')
        return expression

    def condition(self, written: Written) -> Formula:
        parts = map(self.names.condition, written.some_items())
        formula = mapped(all_of(*parts), lambda side: self._fixed(side.xreplace(self.place), written))
        self._record_locally(formula)
        for item in written.items():
            self._record_cancelled(item, self.place)
        return formula

    def recorded(self, expression: sympy.Expr, written: Written) -> sympy.Expr:
        """An expression at the fixed values. Whatever it needs in order to be defined is remembered."""
        expression = self._fixed(expression, written)
        self.require(poles_avoided(expression))
        self._add(self.reality, reals_kept(expression))
        return expression

    def _fixed(self, expression: sympy.Expr, written: Written) -> sympy.Expr:
        expression = expression.xreplace(self.fixed)
        for power in (p for p in expression.atoms(sympy.Pow) if p.base == 0):
            value = sympy.S.Zero
            if not prove(compare(power.exp, ">"), [self.assumptions(power.free_symbols)]):
                self.limits[compare(power.exp, ">=")] = _POWER_OF_ZERO
                value = sympy.Piecewise(
                    (1, sympy.Eq(power.exp, 0, evaluate=False)), (0, True), evaluate=False
                )
            expression = expression.xreplace({power: value})
        if expression.has(*_NOT_REAL):
            raise written.error(
                "this has no finite real value here. Look for a division by zero or a negative radicand."
            )
        self.symbols_read |= expression.free_symbols
        return expression

    def _record_locally(self, formula: Formula) -> None:
        for known, needs in ((self.poles, poles_avoided), (self.reality, reals_kept)):
            for need, lifted in guarded(formula, needs):
                if lifted not in known:
                    known.append(lifted)
                    self.local[lifted] = need

    def _record_cancelled(self, written: Written, at: State) -> None:
        """The needs of the parts that SymPy has simplified away."""
        for item in partial_parts(written, self.declared.let):
            try:
                part = self.names.expression(item).xreplace(at).xreplace(self.fixed)
            except InputError:
                continue
            # What is left of rate(x)/x at x = 0 is its limit, which is what the writer means.
            if not part.has(*_NOT_REAL):
                self.symbols_read |= part.free_symbols
                for known, needs in ((self.poles, poles_avoided), (self.reality, reals_kept)):
                    self._add(known, (need for need in needs(part) if need not in self.local.values()))

    def require(self, conditions: Iterable[Formula]) -> None:
        self._add(self.poles, conditions)

    def _add(self, known: list[Formula], needs: Iterable[Formula]) -> None:
        for need in needs:
            self.local.pop(need, None)
            if need not in known:
                known.append(need)

    def take_reality(self) -> Formula:
        """Hand over the conditions for being real, for a claim that makes them part of what it states."""
        reality, self.reality = all_of(*self.reality), []
        return reality

    def take_needs_of_states(self) -> list[Formula]:
        """Hand over the needs that depend on the state, for a claim that makes them part of a region."""
        states = set(self.model.states)
        taken = [need for need in (*self.reality, *self.poles) if symbols_of(self.plain(need)) & states]
        self.reality, self.poles = (
            [n for n in known if n not in taken] for known in (self.reality, self.poles)
        )
        return taken

    def plain(self, need: Formula) -> Formula:
        return self.local.get(need, need)

    def forget_needs(self) -> None:
        self.poles, self.reality = [], []

    def variable(self, written: Written) -> sympy.Symbol:
        name, own = written.name(), self.names.own
        if name not in own:
            raise written.error(f'"{name}" is not a parameter, a state or a symbol. {suggestion(name, own)}')
        if own[name] in self.fixed:
            raise written.error(f'"{name}" is fixed by set, so it cannot vary. Take it out of set.')
        return own[name]

    @property
    def system(self) -> System:
        """The model at the fixed values."""
        return replace(self.model, equations=tuple(f.xreplace(self.fixed) for f in self.model.equations))

    def autonomous(self, written: Written) -> System:
        """The model at the fixed values, with any forcing held off by the parameters that are zero."""
        time = self.model.time
        zeros = {
            symbol(n): sympy.S.Zero
            for n, v in self.model.parameters.items()
            if v == 0 and symbol(n) not in self.fixed
        }

        def is_forced(values: State) -> bool:
            return any(f.xreplace(self.fixed).xreplace(values).has(time) for f in self.model.equations)

        if self.model.events or is_forced(zeros):
            raise written.error(
                "this needs equations with no events and no time in them. "
                "Switch a forcing off in the claim, as with set = { epsilon = 0 }."
            )
        for name in list(zeros):
            if not is_forced({other: zero for other, zero in zeros.items() if other != name}):
                del zeros[name]
        self.fix(zeros)
        self.symbols_read |= sympy.Tuple(*self.system.equations).free_symbols - set(self.model.states)
        return self.system

    def fix(self, values: State) -> None:
        self.fixed = {name: value.xreplace(values) for name, value in self.fixed.items()} | values
        self.symbols_read = {y for x in self.symbols_read for y in values.get(x, x).free_symbols}
        self._standing = None

    def with_numbers(self, system: System) -> System:
        """A system with the fixed values as its own, for numerical work."""
        own = self.model.exact_values()
        values = {p: value.xreplace(own) for p, value in self.fixed.items() if p in own}
        initial = {**system.initial, **{x.name: value for x, value in self.initial.items()}}
        return replace(
            system.with_parameters({p.name: float(v) for p, v in values.items() if v.is_number}),
            initial=initial,
        )

    @cached_property
    def is_nonnegative(self) -> bool:
        """Whether the states are amounts, by the model's word or else by inference."""
        if self.model.domain is not None or not self.model.states:
            return self.model.domain == "nonnegative"
        starts = [value.xreplace(self.model.exact_values()) for value in self.model.initial.values()]
        return all(nonnegative_states(self.model)) and not any(start.is_negative for start in starts)

    def assume(self, formula: Formula) -> None:
        self._extra.append(formula)

    def move_to(self, state: State) -> None:
        """From now on, a state's name in a condition or an assumption means its value here."""
        self.place, self._standing = state, None
        self._signed_states = tuple(x for x in self._signed_states if state.get(x, x) == x)

    def free_the_states(self, written: Written, remedy: str) -> None:
        """Assume nothing of the states, for a claim that says itself which of them it is about."""
        if symbols_of(all_of(*self._stated)) & set(self.model.states):
            raise written.error(f"this kind of claim takes no assumption about the states. {remedy}")
        kept = tuple(a for a in self.model.assumptions if not a.has(*self.model.states))
        self.model, self._signed_states, self._standing = replace(self.model, assumptions=kept), (), None

    def assumptions(self, about: Collection[sympy.Symbol], *, everything: bool = False) -> Formula:
        """The assumptions linked to some symbols; with `everything`, also all that are not mere defaults."""
        if self._standing is None:
            self._standing = self._standing_assumptions()
        symbols = set(about)
        if everything:
            stated = all_of(*self._stated, *map(from_sympy, self.model.assumptions))
            symbols |= symbols_of(self._at_fixed(stated))
        return all_of(*linked_parts(all_of(*self._standing, *self._extra), symbols))

    def _at_fixed(self, formula: Formula) -> Formula:
        return mapped(formula, lambda side: side.xreplace(self.place).xreplace(self.fixed))

    def _standing_assumptions(self) -> list[Formula]:
        model = self.model
        signed = {
            n: v
            for n, v in model.parameters.items()
            if n not in self.names.symbols and symbol(n) not in self.fixed
        }
        parts = default_assumptions(replace(model, parameters=signed), self._stated)
        defaults = [
            compare(x, ">=") for x in (*self._signed_states, model.time) if x.name not in self.names.symbols
        ]
        parts += [default for default in defaults if not is_overruled(default, self._stated)]
        return [p for p in map(self._at_fixed, parts) if symbols_of(p) or not Evaluator({}).truth(p)]
