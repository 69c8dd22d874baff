"""The names, states and assumptions under which one claim is read."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import sympy

from symbolic import forcing
from symbolic.claims.definedness import has_switch, poles_avoided, reals_kept
from symbolic.claims.evaluation import Values
from symbolic.claims.written import Written
from symbolic.errors import suggestion
from symbolic.parser import Builder
from symbolic.parser.functions import FUNCTIONS, Function
from symbolic.parser.syntax import COMPARISONS, ExpressionError, Node
from symbolic.positivity import nonnegative_states
from symbolic.signs.defaults import default_assumptions, is_overruled
from symbolic.signs.formulas import Formula, all_of, compare, conjuncts, from_sympy, mapped, symbols_of
from symbolic.system import System, symbol

State = dict[sympy.Symbol, sympy.Expr]
IMAGINARY = sympy.Dummy("i")


@dataclass(frozen=True)
class Declarations:
    """What the file and the claim together declare."""

    let: Mapping[str, Written]
    states: Mapping[str, Written]
    symbols: Sequence[Written]
    assume: Sequence[Written]
    fixed: Mapping[str, Written]


class Scope:
    """Reads the formulas of one claim. A named formula is read when first used, so a fault in it is confined
    to the claims that use it.

    With `at_values`, every parameter but those `kept` free or declared as symbols has the model's value.
    """

    def __init__(
        self, model: System, declared: Declarations, *, at_values: bool = False, kept: Collection[str] = ()
    ) -> None:
        self.model = model
        self._declared = declared
        self.poles: list[Formula] = []
        self.reality: list[Formula] = []
        """What keeps the formulas read so far finite, and what keeps them real."""
        self.symbols_read: set[sympy.Symbol] = set()
        self.labels: dict[sympy.Expr, sympy.Expr] = {}
        """Shorter forms that the report may show in place of some derived expressions."""
        self._states: dict[str, State] = {}
        self._open: list[str] = []
        self._extra: list[Formula] = []
        self._signed_states = model.states if self.is_nonnegative else ()
        self._standing: list[Formula] | None = None
        self.fixed: State = {}
        self._symbols = [item.name() for item in declared.symbols]
        self._builder = self._new_builder()
        self.fixed = self._fixed_values(at_values, kept)
        stated = [from_sympy(self._built(item, self._builder.condition)) for item in declared.assume]
        self._stated = conjuncts(all_of(*stated))

    def _own_names(self) -> dict[str, sympy.Expr]:
        model = self.model
        names = {name: symbol(name) for name in (*model.parameters, *model.state_names, *self._symbols)}
        names |= {
            a.alias: symbol(n)
            for n, a in model.annotations.items()
            if a.alias and a.alias not in names and n in names
        }
        return {model.time.name: model.time, **names}

    def _new_builder(self) -> Builder:
        for name, written in {**self._declared.let, **self._declared.states}.items():
            if name in (*self.model.parameters, *self.model.state_names, *self._symbols):
                raise written.error(
                    f'"{name}" is already a parameter, a state or a symbol. Choose another name.'
                )
        names = {**self.model.observables, **self.model.definitions, **self._own_names()}
        # Each named formula has a stand-in until it is read, so that a misspelling of it gets a suggestion.
        names |= {name: sympy.Symbol(name) for name in (*self._declared.let, *self._declared.states)}
        self._unread = set(self._declared.let)
        calculus = {
            "diff": Function(_derivative, 2, None),
            "rate": Function(self._rate),
            "at": Function(self._at, 2, 2),
        }
        return Builder(names, FUNCTIONS | calculus)

    def _fixed_values(self, at_values: bool, kept: Collection[str]) -> State:
        own = self._own_names()
        fixed: State = {}
        for name, written in self._declared.fixed.items():
            if name not in own or own[name] == self.model.time:
                raise written.error(f'unknown name "{name}". {suggestion(name, own)}')
            fixed[own[name]] = self._built(written, self._builder.expression)
        self.initial = {x: fixed.pop(x) for x in self.model.states if x in fixed}
        if at_values:
            fixed = {
                p: v for p, v in self.model.exact_values().items() if p.name not in (*kept, *self._symbols)
            } | fixed
        for _ in self._declared.fixed:
            fixed = {name: value.xreplace(fixed) for name, value in fixed.items()}
        for name, written in self._declared.fixed.items():
            if own[name] in fixed and fixed[own[name]].free_symbols & {*fixed, *self.model.states}:
                raise written.error("the value depends on itself or on a state. Give it in other parameters.")
        return fixed

    def _built(self, written: Written, build: Callable[[Node, str], sympy.Basic]) -> sympy.Basic:
        syntax = written.syntax()
        for node in syntax.walk():
            if node.kind == "name" and node.text in self._unread:
                self._read_named(node.text)
        value = build(syntax, written.place)
        if misused := [s.name for s in value.free_symbols if s.name in self._declared.states]:
            raise written.error(f'"{misused[0]}" is a state, not a number. Write at(formula, {misused[0]}).')
        return value

    def _read_named(self, name: str) -> None:
        written = self._declared.let[name]
        self._enter(name, written)
        self._builder.names[name] = self._built(written, self._builder.value)
        self._unread.discard(self._open.pop())

    def _enter(self, name: str, written: Written) -> None:
        if name in self._open:
            cycle = " -> ".join([*self._open[self._open.index(name) :], name])
            raise written.error(f"the definition is circular ({cycle}). Define one of them directly.")
        self._open.append(name)

    def _rate(self, expression: sympy.Expr) -> sympy.Expr:
        model = self.model
        if not model.states:
            raise ExpressionError('rate needs a model. Add a line such as model = "sir.toml".')
        if model.kind == "map":
            later = {**dict(zip(model.states, model.equations, strict=True)), model.time: model.time + 1}
            return expression.xreplace(later) - expression
        pairs = zip((model.time, *model.states), (1, *model.equations), strict=True)
        return sympy.Add(*(_derivative(expression, x) * speed for x, speed in pairs))

    def _at(self, expression: sympy.Expr, state: sympy.Expr) -> sympy.Expr:
        if str(state) not in self._declared.states:
            raise ExpressionError(
                f"at needs the name of a state. {suggestion(str(state), self._declared.states)}"
            )
        return expression.xreplace(self._named_state(str(state)))

    def _named_state(self, name: str) -> State:
        if name not in self._states:
            self._enter(name, self._declared.states[name])
            self._states[name] = self._coordinates(self._declared.states[name])
            self._open.pop()
        return self._states[name]

    def by_state(self, written: Written, *, complete: bool = True) -> dict[sympy.Symbol, Written]:
        """A table by state name, or a list in the model's order."""
        names = self.model.state_names
        if isinstance(written.value, list | tuple):
            if len(written.value) != len(names):
                raise written.error(
                    f"there are {len(written.value)} entries. Give one for each of {', '.join(names)}."
                )
            return dict(zip(self.model.states, written.items(), strict=True))
        table = written.table(f'{{ {names[0]} = "..." }}')
        for name, item in table.items():
            if name not in names:
                raise item.error(f'"{name}" is not a state. {suggestion(name, names)}')
        if missing := [name for name in names if name not in table and (complete or not table)]:
            raise written.error(f"there is no value for {', '.join(missing)}. Give one for every state.")
        return {x: table[x.name] for x in self.model.states if x.name in table}

    def _coordinates(self, written: Written, *, complete: bool = True) -> State:
        """One coordinate may be written in terms of others. One that is its own name is left free."""
        items = self.by_state(written, complete=complete)
        state = {x: self._built(item, self._builder.expression) for x, item in items.items()}
        bound = {x for x, value in state.items() if value != x}
        for _ in range(len(state).bit_length()):
            state = {x: value.xreplace(state) for x, value in state.items()}
        for x, value in state.items():
            if value.free_symbols & bound:
                raise items[x].error("the coordinates depend on each other in a circle. Give one directly.")
        return state

    def state(self, written: Written, *, complete: bool = True, at: State | None = None) -> State:
        """A state by its name or written out."""
        if not isinstance(written.value, str):
            state = self._coordinates(written, complete=complete)
        elif written.value in self._declared.states:
            state = self._named_state(written.value)
        else:
            raise written.error(
                f'no state is named "{written.value}". {suggestion(written.value, self._declared.states)}'
            )
        return {x: self.recorded(value.xreplace(at or {}), written) for x, value in state.items()}

    def expression(self, written: Written, at: State | None = None) -> sympy.Expr:
        return self.recorded(self._built(written, self._builder.expression).xreplace(at or {}), written)

    def complex_expression(self, written: Written, at: State) -> sympy.Expr:
        """An expression in which a root may be imaginary, as is i unless that name is taken."""
        self._builder.names.setdefault("i", IMAGINARY)
        reality = list(self.reality)
        expression = self.expression(written, at)
        self.reality = reality + [need for f in expression.atoms(sympy.Function) for need in reals_kept(f)]
        return expression

    def number(self, written: Written, at: State | None = None) -> sympy.Expr:
        expression = self.expression(written, at)
        if names := sorted(map(str, expression.free_symbols)):
            raise written.error(f'{", ".join(names)} has no value here. Give one with "set", "at" or "time".')
        return expression

    def condition(self, written: Written, at: State | None = None) -> Formula:
        parts = [from_sympy(self._built(item, self._builder.condition)) for item in written.some_items()]
        return mapped(all_of(*parts), lambda side: self.recorded(side.xreplace(at or {}), written))

    def recorded(self, expression: sympy.Expr, written: Written) -> sympy.Expr:
        """An expression at the fixed values. Whatever it needs in order to be defined is remembered."""
        expression = expression.xreplace(self.fixed)
        if expression.has(sympy.zoo, sympy.nan, sympy.oo, -sympy.oo, sympy.I):
            raise written.error(
                "this has no finite real value here. Look for a division by zero or the root of a negative number."
            )
        self.symbols_read |= expression.free_symbols
        self.require(poles_avoided(expression))
        self.reality += [need for need in reals_kept(expression) if need not in self.reality]
        return expression

    def require(self, conditions: Iterable[Formula]) -> None:
        self.poles = list(dict.fromkeys([*self.poles, *conditions]))

    def take_reality(self) -> Formula:
        """Hand over the conditions for being real, for a claim that makes them part of what it states."""
        reality, self.reality = all_of(*self.reality), []
        return reality

    def forget_needs(self) -> None:
        self.poles, self.reality = [], []

    def state_variable(self, written: Written) -> sympy.Symbol:
        if (name := written.name()) not in self.model.state_names:
            raise written.error(f'"{name}" is not a state. {suggestion(name, self.model.state_names)}')
        return symbol(name)

    def variable(self, written: Written) -> sympy.Symbol:
        name, own = written.name(), self._own_names()
        if name not in own:
            raise written.error(f'"{name}" is not a parameter, a state or a symbol. {suggestion(name, own)}')
        if own[name] in self.fixed:
            raise written.error(f'"{name}" is fixed by set, so it cannot vary. Take it out of set.')
        return own[name]

    def declare(self, name: str) -> None:
        self._builder.names[name] = symbol(name)

    def names(self) -> Collection[str]:
        return self._builder.names

    def shown(self, written: Written) -> sympy.Basic:
        """A formula with the file's own names left in it, for the report."""
        names = {name: symbol(name) for name in self._builder.names}
        names |= {name: own for name, own in self._own_names().items() if name not in self._declared.let}
        calls = {name: Function(sympy.Function(name, real=True), 1, None) for name in ("diff", "rate", "at")}
        return _AsWritten(names, FUNCTIONS | calls).value(written.syntax(), written.place)

    def names_in_use(self) -> dict[str, sympy.Basic]:
        """The named formulas and states that the claim used, as they are written."""
        found = {n: self.shown(written) for n, written in self._declared.let.items() if n not in self._unread}
        for name in self._states:
            found[name] = sympy.Tuple(*map(self.shown, self.by_state(self._declared.states[name]).values()))
        return found

    def named_formulas(self) -> dict[str, sympy.Expr]:
        """The values of the named formulas in use that are worth a name."""
        values = {n: self._builder.names[n] for n in self._declared.let if n not in self._unread}
        return {n: v for n, v in values.items() if isinstance(v, sympy.Expr) and v.args and v.free_symbols}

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
            forcing.require_autonomous(self.with_numbers(self.model), "this claim")
            raise written.error(
                "this needs equations with no events and no time in them. Use set to switch them off."
            )
        for name in list(zeros):
            if not is_forced({other: zero for other, zero in zeros.items() if other != name}):
                del zeros[name]
        self.fix(zeros)
        self.symbols_read |= sympy.Tuple(*self.system.equations).free_symbols - set(self.model.states)
        return self.system

    def fix(self, values: State) -> None:
        self.fixed = {name: value.xreplace(values) for name, value in self.fixed.items()} | values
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

    def unsign_states(self) -> None:
        """Stop assuming that states are non-negative, for a claim that says itself which states it is about."""
        self._signed_states, self._standing = (), None

    def assumptions(self, about: Collection[sympy.Symbol], *, everything: bool = False) -> Formula:
        """The assumptions linked to some symbols; with `everything`, also all that are not mere defaults."""
        if self._standing is None:
            self._standing = self._standing_assumptions()
        parts = {part: symbols_of(part) for part in conjuncts(all_of(*self._standing, *self._extra))}
        linked = set(about)
        if everything:
            stated = all_of(*self._stated, *map(from_sympy, self.model.assumptions))
            linked |= symbols_of(self._at_fixed(stated))
        while more := {s for symbols in parts.values() if symbols & linked for s in symbols} - linked:
            linked |= more
        return all_of(*(part for part, symbols in parts.items() if symbols & linked or not symbols))

    def _at_fixed(self, formula: Formula) -> Formula:
        return mapped(formula, lambda side: side.xreplace(self.fixed))

    def _standing_assumptions(self) -> list[Formula]:
        model = self.model
        signed = {
            n: v
            for n, v in model.parameters.items()
            if n not in self._symbols and symbol(n) not in self.fixed
        }
        parts = default_assumptions(replace(model, parameters=signed), self._stated)
        defaults = [
            compare(x, ">=") for x in (*self._signed_states, model.time) if x.name not in self._symbols
        ]
        parts += [default for default in defaults if not is_overruled(default, self._stated)]
        return [p for p in map(self._at_fixed, parts) if symbols_of(p) or not Values({}).truth(p)]


def _derivative(expression: sympy.Expr, *variables: sympy.Expr) -> sympy.Expr:
    for variable in variables:
        if not variable.is_Symbol:
            raise ExpressionError(
                "diff takes a formula and then variables, as in diff(f, x) or diff(f, x, x)."
            )
        if has_switch(expression, variable):
            raise ExpressionError(
                f"the formula has a switch in {variable}, so it may have no derivative. State the claim for each branch."
            )
        expression = expression.diff(variable)
    return expression


class _AsWritten(Builder):
    """Leaves a comparison as it stands even when its sides are numbers, or alike."""

    def value(self, tree: Node, place: str) -> sympy.Basic:
        if tree.kind == "operator" and tree.text == "and":
            return sympy.And(*(self.value(operand, place) for operand in tree.operands), evaluate=False)
        if tree.kind == "operator" and tree.text in COMPARISONS:
            return sympy.Rel(
                *(self.expression(side, place) for side in tree.operands), tree.text, evaluate=False
            )
        return super().value(tree, place)
