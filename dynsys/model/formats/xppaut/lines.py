"""The logical lines of an `.ode` file: joined, without comments, and with arrays expanded."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from dynsys.files.notices import note
from dynsys.files.text import read_text
from symbolic.errors import InputError
from symbolic.parser import parse
from symbolic.parser.numbers import number
from symbolic.parser.syntax import plain_signs

MAX_LINES = 100_000
MAX_EXPANDED_CHARACTERS = 10_000_000
MAX_INCLUDES = 100

_RANGE = re.compile(r"\[\s*(-?\d{1,18})\s*\.\.\s*(-?\d{1,18})\s*\]")
_SUBSCRIPT = re.compile(r"\[([^\[\]]*)\]")
_PLAIN_SUBSCRIPT = re.compile(r"j(?:([-+*])(\d{1,9}))?|(\d{1,9})")
_DONE = re.compile(r"d\w*(?:$|\s+[^\s=('\[/])", re.IGNORECASE)


class Line(NamedTuple):
    text: str
    place: str
    comment: str = ""
    """What followed a # on the line."""
    from_array: bool = False


def logical_lines(text: str, path: Path) -> list[Line]:
    """The statements up to `done`, one for each element of an array."""
    lines: list[Line] = []
    characters = 0
    for group, indices in _groups(_in_present_layout(_statements(text, path, []))):
        count = len(indices)
        characters += count * sum(len(line.text) for line in group)
        if len(lines) + count * len(group) > MAX_LINES or characters > MAX_EXPANDED_CHARACTERS:
            raise InputError(
                f"{group[0].place}: with its arrays expanded the file has over {MAX_LINES:,} lines or "
                f"{MAX_EXPANDED_CHARACTERS:,} characters. Use smaller arrays."
            )
        lines.extend(_element(line, j, is_first=j == indices[0]) for j in indices for line in group)
    return lines


def beside(path: Path, name: str, place: str) -> Path:
    """A file that the model names. A model from elsewhere must not be able to read any file it likes."""
    folder = path.resolve().parent
    target = (folder / name.strip("\"'<> ")).resolve()
    if not target.is_relative_to(folder):
        raise InputError(f'{place}: "{name}" is outside the folder of the model. Put it beside the model.')
    if not target.is_file():
        raise InputError(
            f'{place}: the file "{name}" that this line needs is missing. Put it beside the model.'
        )
    return target


def _joined(text: str, path: Path) -> Iterator[tuple[str, str]]:
    """Each line with its place. A backslash carries a line on, even in a comment."""
    pieces: list[str] = []
    for count, line in enumerate([*text.split("\n"), ""], 1):
        is_comment = not pieces and line.lstrip().startswith(("#", '"', "%"))
        head, backslash, tail = line.rpartition("\\") if is_comment else line.partition("\\")
        carries_on = backslash and ("#" not in head or not tail.strip()) and not (is_comment and tail.strip())
        pieces.append(head if carries_on else line)
        if not carries_on:
            yield "".join(pieces).strip(), f"{path}, line {count - len(pieces) + 1}"
            pieces = []


def _statements(text: str, path: Path, included: list[Path]) -> Iterator[Line]:
    for line, place in _joined(text, path):
        if re.match(r"#include\s", line):
            included.append(beside(path, line.split(None, 1)[1], place))
            if len(included) > MAX_INCLUDES:
                raise InputError(f"{place}: over {MAX_INCLUDES} files are included. Does one include itself?")
            yield from _statements(read_text(included[-1]), included[-1], included)
        elif line.lower() == "#done" and path in included:
            return
        statement, _, comment = " ".join(plain_signs(line).split()).partition("#")
        if _DONE.match(statement := statement.strip()):
            if not "done".startswith(statement.split()[0].lower()):
                note(place, f'XPPAUT takes "{statement.split()[0]}" for "done", so the rest is not read.')
            return
        if statement and not statement.startswith(('"', "“")):
            yield Line(statement, place, comment)


def _in_present_layout(lines: Iterator[Line]) -> Iterator[Line]:
    """A file that opens with a number has the old layout, which lists the names apart from their formulas."""
    first = next(lines, None)
    if first is None or not first.text.isdecimal():
        yield from chain([first] if first else [], lines)
        return
    # The formulas are those of the variables, then of the fixed quantities, then of the auxiliaries.
    left_sides: dict[str, list[str]] = {"v": [], "f": [], "a": []}
    formulas = []
    for line in lines:
        word, _, rest = line.text.partition(" ")
        kind = word[0].lower()
        if kind in left_sides:
            names = re.findall(r"(?:^|[\s,])([^\W\d]\w*)", re.sub(r"\s*=\s*", "=", rest))
            left_sides[kind] += map({"v": "{}'", "f": "{}", "a": "aux {}"}[kind].format, names)
            if kind == "v":
                yield line._replace(text=f"init {rest}")
        elif kind == "u" and (function := re.fullmatch(r"(\w+) (\d) (.+)", rest)):
            arguments = ",".join(f"arg{k + 1}" for k in range(int(function[2])))
            yield line._replace(text=f"{function[1]}({arguments})={function[3]}")
        elif kind == "o":
            formulas.append(line._replace(text=rest))
        elif kind not in "%c":
            yield line
    names = list(chain(*left_sides.values()))
    if not len(left_sides["v"]) + len(left_sides["f"]) <= len(formulas) <= len(names):
        raise InputError(
            f"{first.place}: the old layout here has {len(names)} names and {len(formulas)} formulas. "
            "Give one ode line for each variable, fixed quantity and auxiliary."
        )
    for name, line in zip(names, formulas, strict=False):
        yield line._replace(text=f"{name}={line.text}")


def _groups(lines: Iterator[Line]) -> Iterator[tuple[list[Line], Sequence[int | None]]]:
    """Each line, or each block from `%[a..b]` to `%`, with the values that j takes in it, or [None]."""
    for line in lines:
        if not line.text.startswith("%"):
            found = _RANGE.search(line.text)
            yield [line], _indices(found, line) if found else [None]
        elif found := _RANGE.match(line.text[1:].lstrip()):
            block = []
            while (member := next(lines, None)) and not member.text.startswith("%"):
                block.append(member)
            if block:
                yield block, _indices(found, line)


def _indices(found: re.Match[str], line: Line) -> range:
    first, last = int(found[1]), int(found[2])
    if first > last:
        raise InputError(f"{line.place}: the range {found[0]} is reversed. Write [{last}..{first}].")
    return range(first, last + 1)


def _element(line: Line, j: int | None, is_first: bool) -> Line:
    """The line with its subscripts worked out. Only the first element of an array gives notes."""
    if "[" not in line.text or re.search(r"\bint\[", line.text, re.IGNORECASE):
        return line
    text = _RANGE.sub("[j]", line.text, count=1)
    text = _SUBSCRIPT.sub(lambda found: _subscript(found[1], j, line.place, is_first), text)
    return line._replace(text=text, from_array=j is not None)


def _subscript(written: str, j: int | None, place: str, is_first: bool) -> str:
    formula = written.replace(" ", "").lower()
    if j is None and "j" in formula:
        raise InputError(f"{place}: [{written}] is outside an array. Give the range, as in x[1..10].")
    if plain := _PLAIN_SUBSCRIPT.fullmatch(formula):
        if j is None or plain[3]:
            return str(int(plain[3]))
        step = int(plain[2] or 0)
        return str({"*": j * step, "-": j - step}.get(plain[1], j + step))
    value = parse(formula, {"j": number(str(j or 0))}, place)
    if not value.is_Integer:
        raise InputError(f"{place}: the subscript [{written}] is not a whole number. Write it like [j+1].")
    if is_first:
        note(place, f"[{written}] is read as a formula; XPPAUT 6 reads only [j+n], [j-n] and [j*n] rightly.")
    return str(value)
