"""What each line of an `.ode` file declares. Names are kept under their lower-case form."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from dynsys.files.notices import note, unsupported
from dynsys.model.formats.xppaut.lines import Line
from symbolic.errors import InputError, shortened
from symbolic.parser.builder import located
from symbolic.parser.numbers import number
from symbolic.parser.syntax import NAME, NUMBER, is_name

_ODES_ONLY = "Rewrite the model as ordinary differential equations."
# A pattern, whose first group is shown to the user; the construct that it finds; and the remedy.
_REFUSED = (
    (r"\b(int)\s*[\[{]", "a Volterra integral", _ODES_ONLY),
    (r"^(vo\w*)\s+\w", "a Volterra equation", _ODES_ONLY),
    (
        r"^(markov|mark|mar|ma|m)\s+\w",
        "a Markov process",
        "Replace it by equations for the shares of its states.",
    ),
    (
        r"^t\w*\s+\w+\s+%.*?\b(ran|normal|poisson)\s*\(",
        "a table of random numbers",
        "Save one draw of it in a file, and read the table from that.",
    ),
    (r"^sp\w*\s.*\b(gill)\s*\(", "a stochastic simulation", "Write the rate equations of its reactions."),
    (
        r"^(0\s*=|so\w*(?=\s+\w))",
        "an algebraic equation",
        "Solve it for its variable and define that directly.",
    ),
    (r"^(ex\w*)\s*\{", "a call to compiled code", "Write the right-hand sides in the file."),
)
_REFUSALS = [(re.compile(pattern, re.IGNORECASE), what, remedy) for pattern, what, remedy in _REFUSED]
_COMMAND = re.compile(r"([A-Za-z]+)\s+([^\s=(].*)|(@)(.*)", re.DOTALL)
_LEFT_SIDES = {
    "equation": re.compile(rf"({NAME})'|d({NAME})/dt", re.IGNORECASE),
    "step": re.compile(rf"({NAME})\(t\+1\)", re.IGNORECASE),
    "initial": re.compile(rf"({NAME})\(0\)"),
    "function": re.compile(rf"({NAME})\(({NAME}(?:,{NAME})*)\)"),
    "derived": re.compile(rf"!({NAME})"),
    "fixed": re.compile(f"({NAME})"),
}
_LEADING_NUMBER = re.compile(f"[-+]?{NUMBER}")


class Formula(NamedTuple):
    text: str
    place: str
    arguments: tuple[str, ...] = ()


@dataclass
class Statements:
    """The declarations of one file, by kind, with their formulas still as text."""

    spellings: dict[str, str] = field(default_factory=dict)
    """Each declared name as the user first wrote it."""
    parameters: dict[str, float] = field(default_factory=dict)
    commented_parameters: dict[str, float] = field(default_factory=dict)
    """Values after a # on a `par` line, where XPPAUT sees no comment."""
    equations: dict[str, Formula] = field(default_factory=dict)
    initial: dict[str, Formula] = field(default_factory=dict)
    history: dict[str, Formula] = field(default_factory=dict)
    """All that follows x(0)=, which is also the past of x."""
    fixed: dict[str, Formula] = field(default_factory=dict)
    derived: dict[str, Formula] = field(default_factory=dict)
    functions: dict[str, Formula] = field(default_factory=dict)
    tables: dict[str, Formula] = field(default_factory=dict)
    specials: dict[str, Formula] = field(default_factory=dict)
    auxiliaries: list[tuple[str, Formula]] = field(default_factory=list)
    events: list[Formula] = field(default_factory=list)
    sets: dict[str, Formula] = field(default_factory=dict)
    options: dict[str, Formula] = field(default_factory=dict)
    wieners: dict[str, str] = field(default_factory=dict)
    """The place at which each source of white noise is declared."""
    folds: list[Formula] = field(default_factory=list)
    """The one option that may be given many times."""
    numbers: set[str] = field(default_factory=set)
    """The parameters that are declared by `number`, which XPPAUT's menus do not offer."""
    has_steps: bool = False
    """Whether an equation is written x(t+1)=."""

    def spelled(self, values: dict[str, float]) -> dict[str, float]:
        """Values under the user's own spellings."""
        return {self.spellings[key]: value for key, value in values.items()}

    def declare(self, name: str, place: str) -> str:
        key = name.lower()
        if not is_name(name):
            raise InputError(f'{place}: "{shortened(name)}" is not a name. Use letters, digits and _.')
        if key in self.spellings or key == "t":
            owner = "is time" if key == "t" else "is declared twice (XPPAUT ignores letter case)"
            raise InputError(f'{place}: "{name}" {owner}. Choose another name.')
        self.spellings[key] = name
        return key


def read_statements(lines: list[Line]) -> Statements:
    for line in lines:
        _refuse_unsupported(line)
    statements = Statements()
    for line in lines:
        if command := _COMMAND.fullmatch(line.text):
            _read_command(statements, (command[1] or "@").lower(), command[2] or command[4], line)
        elif "=" in line.text:
            _read_definition(statements, line)
        else:
            _skip(line)
    return statements


def pairs(text: str) -> Iterator[tuple[str, str]]:
    """The items of a list such as `a=1, b = 2 c`, in which commas and blanks both separate."""
    closed_up = "=".join(part.strip() for part in text.split("="))
    for item in re.sub(r"=([-+])\s+", r"=\1", closed_up).replace(",", " ").split():
        name, equals, value = item.partition("=")
        yield name, value if equals else "0"


def leading_number(name: str, text: str, place: str) -> str:
    """XPPAUT reads a value as far as it looks like a number, so that `1/2` is 1 and a name is 0."""
    if not text or text.lower().lstrip("+-") in ("nan", "inf", "infinity"):
        raise InputError(f"{place}: {name} has no finite value. Give one, as in {name}=0.5.")
    found = _LEADING_NUMBER.match(text)
    value = found[0] if found else "0"
    if text.rstrip(";") != value:
        note(
            place,
            f"{name}={shortened(text)} is read as {value}, as XPPAUT reads it: only a number counts here.",
        )
    return value


def leading_value(name: str, text: str, place: str) -> float:
    with located(place):
        return float(number(leading_number(name, text, place)))


def _refuse_unsupported(line: Line) -> None:
    for pattern, what, remedy in _REFUSALS:
        if found := pattern.search(line.text):
            raise unsupported(line.place, f"{what} ({found[1]})", remedy)


def _skip(line: Line) -> None:
    note(line.place, f'"{shortened(line.text)}" declares nothing and is skipped, as in XPPAUT.')


def _read_command(statements: Statements, word: str, rest: str, line: Line) -> None:
    """XPPAUT knows a command by its first letter or two."""
    place = line.place
    if word == "@":
        statements.options |= {name.lower(): Formula(value, place) for name, value in pairs(rest)}
        statements.folds += [Formula(value, place) for name, value in pairs(rest) if name.lower() == "fold"]
    elif word.startswith(("p", "n")):
        _read_parameters(statements, rest, line)
        if word.startswith("n"):
            statements.numbers |= {name.lower() for name, _ in pairs(rest)}
    elif word.startswith("i"):
        for name, value in pairs(rest):
            name = name.removesuffix("(0)")
            statements.initial[name.lower()] = Formula(leading_number(name, value, place), place)
    elif word.startswith("w"):
        statements.wieners |= {statements.declare(name, place): place for name, _ in pairs(rest)}
    elif word.startswith("g"):
        statements.events.append(Formula(rest, place))
    elif word.startswith("au"):
        name, _, formula = rest.partition("=")
        statements.auxiliaries.append((name.strip(), Formula(formula, place)))
    elif word.startswith("sp"):
        name, _, formula = rest.partition("=")
        statements.specials[statements.declare(name.strip(), place)] = Formula(formula, place)
    elif word.startswith("t"):
        name, *layout = rest.split(None, 1)
        statements.tables[statements.declare(name, place)] = Formula("".join(layout), place)
    elif word.startswith("se"):
        name, _, values = rest.partition("{")
        statements.sets[name.strip()] = Formula(values.partition("}")[0], place)
    elif word.startswith("b"):
        note(place, "the boundary condition is not used: the model is solved from its initial values.")
    elif "=" in rest:
        raise InputError(
            f'{place}: unknown command "{word}". Use par, init, aux, number, global, set or table.'
        )
    elif not word.startswith("on"):
        _skip(line)


def _read_parameters(statements: Statements, text: str, line: Line) -> None:
    for name, value in pairs(text):
        if re.fullmatch(r"\d+", name):
            raise InputError(f'{line.place}: "{name}" has no name. Write decimals with a point, as in a=0.5.')
        if is_name(name):
            statements.parameters[statements.declare(name, line.place)] = leading_value(
                name, value, line.place
            )
        else:
            note(line.place, f'"{shortened(name)}" is not a name, so it sets nothing.')
    for name, value in pairs(line.comment):
        if _LEADING_NUMBER.fullmatch(value) and f"{name}={value}" in line.comment:
            statements.commented_parameters.setdefault(name.lower(), float(value))


def _read_definition(statements: Statements, line: Line) -> None:
    left, _, right = line.text.partition("=")
    left, right, place = "".join(left.split()), right.rstrip(";, "), line.place
    kind, found = next(((k, m) for k, form in _LEFT_SIDES.items() if (m := form.fullmatch(left))), ("", None))
    if found is None:
        raise InputError(
            f'{place}: "{shortened(left)}" cannot be defined. '
            "Write x'=, dx/dt=, x(t+1)=, x(0)=, f(x)= or name=."
        )
    name = found[1] or found[2]
    if kind == "initial":
        text = right if line.from_array else leading_number(f"{name}(0)", "".join(right.split()), place)
        statements.history[name.lower()] = Formula(right, place)
        statements.initial[name.lower()] = Formula(text, place)
    elif kind == "function":
        arguments = tuple(found[2].lower().split(","))
        statements.functions[statements.declare(name, place)] = Formula(right, place, arguments)
    else:
        table = {"derived": statements.derived, "fixed": statements.fixed}.get(kind, statements.equations)
        table[statements.declare(name, place)] = Formula(right, place)
        statements.has_steps |= kind == "step"
