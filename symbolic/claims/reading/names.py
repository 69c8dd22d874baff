"""Reading the formulas of one claim, in the names of the model and of the claims file."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import sympy

from symbolic.claims.reading.definedness import has_switch
from symbolic.claims.reading.written import Written
from symbolic.errors import suggestion
from symbolic.parser import Builder
from symbolic.parser.functions import FUNCTIONS, Function
from symbolic.parser.syntax import COMPARISONS, ExpressionError, Node
from symbolic.signs.formulas import Formula, from_sympy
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


class Names:
    """A named formula is read when first used, so a fault in it is confined to the claims that use it."""

    def __init__(self, model: System, declared: Declarations) -> None:
        self.model = model
        self.symbols = [item.name() for item in declared.symbols]
        self.own = self._own_names()
        """Parameters with their aliases, states, time and the declared symbols."""
        self._declared = declared
        self._unread = set(declared.let)
        self._open: list[str] = []
        self._states: dict[str, State] = {}
        self._implicit: dict[str, State] = {}
        self._inline: dict[str, str] = {}
        self.settled: Callable[[sympy.Expr], sympy.Expr] = lambda expression: expression
        """Takes out the switches that the assumptions decide, before a formula is differentiated."""
        self._builder = self._new_builder()

    def __iter__(self) -> Iterator[str]:
        return iter(self._builder.names)

    def expression(self, written: Written) -> sympy.Expr:
        return self._built(written, self._builder.expression)

    def condition(self, written: Written) -> Formula:
        return from_sympy(self._built(written, self._builder.condition))

    def state(self, written: Written, *, complete: bool = True) -> State:
        """A state by its name or written out."""
        if not isinstance(written.value, str):
            return self._implicit.get(self._inline.get(written.place, "")) or self._coordinates(
                written, complete=complete
            )
        if (name := written.text()) in self._implicit:
            return self._implicit[name]
        if name not in self._declared.states:
            raise written.error(f'no state is named "{name}". {suggestion(name, self._declared.states)}')
        return self._named_state(name)

    def where(self, written: Written) -> Written | None:
        """The condition, if a state is written { where = ... } or is the name of one that is."""
        if isinstance(written.value, str):
            written = self._declared.states.get(written.text(), written)
        if not written.is_table or "where" not in written.value or "where" in self.model.state_names:
            return None
        if len(written.value) > 1:
            raise written.error(
                '"where" stands alone. Put each known coordinate in it, as in ["I > 0", "R = 0"].'
            )
        return written.table("")["where"]

    def bind(self, written: Written, name: str, state: State) -> None:
        """Give an implicit state a name and its coordinates."""
        self._implicit[name], self._inline[written.place] = state, name
        self.own |= {x.name: x for value in state.values() for x in value.free_symbols}

    def _own_names(self) -> dict[str, sympy.Expr]:
        model = self.model
        names = {name: symbol(name) for name in (*model.parameters, *model.state_names, *self.symbols)}
        names |= {
            a.alias: symbol(n)
            for n, a in model.annotations.items()
            if a.alias and a.alias not in names and n in names
        }
        return {model.time.name: model.time, **names}

    def _new_builder(self) -> Builder:
        for name, written in {**self._declared.let, **self._declared.states}.items():
            if name in (*self.model.parameters, *self.model.state_names, *self.symbols):
                raise written.error(
                    f'"{name}" is already a parameter, a state or a symbol. Choose another name.'
                )
        names = {**self.model.observables, **self.model.definitions, **self.own}
        # Each named formula has a stand-in until it is read, so that a misspelling of it gets a suggestion.
        names |= {name: sympy.Symbol(name) for name in (*self._declared.let, *self._declared.states)}
        calculus = {
            "diff": Function(lambda f, *variables: _derivative(self.settled(f), *variables), 2, None),
            "rate": Function(self._rate),
            "at": Function(self._at, 2, 2),
        }
        return Builder(names, FUNCTIONS | calculus)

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
        return sympy.Add(*(_derivative(self.settled(expression), x) * speed for x, speed in pairs))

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
        if written.is_list:
            if len(written.value) != len(names):
                raise written.error(
                    f"there are {len(written.value)} entries. Give one for each of {', '.join(names)}."
                )
            return dict(zip(self.model.states, written.items(), strict=True))
        if self.where(written) is not None:
            raise written.error(
                'a state given by "where" cannot be used here. Write its coordinates. '
                'To say that it exists, use equilibria = ">= 1" with "among".'
            )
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

    def state_variable(self, written: Written) -> sympy.Symbol:
        if (name := written.name()) not in self.model.state_names:
            raise written.error(f'"{name}" is not a state. {suggestion(name, self.model.state_names)}')
        return symbol(name)

    def offer(self, name: str, value: sympy.Expr) -> None:
        """Give a name a meaning unless it has one."""
        self._builder.names.setdefault(name, value)

    def shown(self, written: Written) -> sympy.Basic:
        """A formula with the file's own names left in it, for the report."""
        names = {name: symbol(name) for name in self._builder.names}
        names |= {name: own for name, own in self.own.items() if name not in self._declared.let}
        calls = {name: Function(sympy.Function(name, real=True), 1, None) for name in ("diff", "rate", "at")}
        return _AsWritten(names, FUNCTIONS | calls).value(written.syntax(), written.place)

    def in_use(self) -> dict[str, sympy.Basic]:
        """The named formulas and states that the claim used, as they are written."""
        found = {n: self.shown(written) for n, written in self._declared.let.items() if n not in self._unread}
        for name in self._states:
            found[name] = sympy.Tuple(*map(self.shown, self.by_state(self._declared.states[name]).values()))
        return found | {name: sympy.Tuple(*state.values()) for name, state in self._implicit.items()}

    def values_in_use(self) -> dict[str, sympy.Expr]:
        """The values of the named formulas in use that are worth a name."""
        values = {n: self._builder.names[n] for n in self._declared.let if n not in self._unread}
        return {n: v for n, v in values.items() if isinstance(v, sympy.Expr) and v.args and v.free_symbols}


def _derivative(expression: sympy.Expr, *variables: sympy.Expr) -> sympy.Expr:
    for variable in variables:
        if not variable.is_Symbol:
            raise ExpressionError(
                "diff takes a formula and then variables, as in diff(f, x) or diff(f, x, x)."
            )
        if has_switch(expression, variable):
            raise ExpressionError(
                f"a switch in {variable} means it may have no derivative. State the claim for each branch."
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
