"""Named expressions and functions, and which of them use which."""

from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from symbolic.errors import InputError, shortened
from symbolic.parser.functions import FUNCTIONS
from symbolic.parser.syntax import Node

_KINDS = ("name", "call")
_Key = tuple[str, str]
"""The kind and text of the nodes that refer to a definition: ("name", name) or ("call", name)."""


class Definition(NamedTuple):
    """A named expression, or a function if it has `arguments`, and where the user wrote it."""

    tree: Node
    place: str
    arguments: tuple[str, ...] = ()


Definitions = Mapping[str, Definition]


def needed_by(wanted: Definitions, definitions: Definitions, functions: Definitions) -> dict[str, Definition]:
    """The wanted entries, and the definitions that they use directly or through others."""
    entries = _by_key({**definitions, **wanted}, functions)
    needed, pending = dict(wanted), list(wanted.values())
    called: dict[str, Definition] = {}
    while pending:
        for kind, name in _uses(pending.pop(), entries):
            seen = needed if kind == "name" else called
            if name not in seen:
                seen[name] = entries[kind, name]
                pending.append(seen[name])
    return needed


def in_order_of_use(definitions: Definitions, functions: Definitions) -> list[str]:
    """The names of the definitions, each after all that it uses directly or through a function."""
    entries = _by_key(definitions, functions)
    sorter = TopologicalSorter({key: _uses(entry, entries) for key, entry in entries.items()})
    try:
        return [name for kind, name in sorter.static_order() if kind == "name"]
    except CycleError as error:
        cycle = error.args[1][::-1]
        raise circular(entries[cycle[0]].place, [name for _, name in cycle]) from None


def circular(place: str, cycle: list[str]) -> InputError:
    path = shortened(" -> ".join(cycle), 120)
    return InputError(f"{place}: the definition is circular ({path}). Define one of them directly.")


def _by_key(definitions: Definitions, functions: Definitions) -> dict[_Key, Definition]:
    tables = {"name": definitions, "call": functions}
    return {(kind, name): entry for kind, table in tables.items() for name, entry in table.items()}


def _uses(entry: Definition, entries: Mapping[_Key, Definition]) -> list[_Key]:
    """The entries that one refers to directly. A function's arguments hide definitions of their names."""
    hidden = {("name", argument) for argument in entry.arguments}
    keys = ((node.kind, node.text) for node in entry.tree.walk())
    # A definition that is called, as in force(t - tau), is taken at an earlier time.
    keys = (
        key if key in entries or key[1] in FUNCTIONS else ("name", key[1]) for key in keys if key[0] in _KINDS
    )
    return [key for key in keys if key in entries and key not in hidden]
