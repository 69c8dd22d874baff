"""The options and the output rules that all commands share."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Protocol

import typer

from dynsys.files.typed import parse_assignments, parse_number
from symbolic.errors import InputError

if TYPE_CHECKING:
    from dynsys.model.model import Model

ModelArgument = Annotated[
    str, typer.Argument(metavar="MODEL", help="A built-in name, or a .toml, .ode or SBML file.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Set a parameter or an initial value. Repeatable."),
]
FreezeOption = Annotated[
    list[str] | None,
    typer.Option("--freeze", metavar="STATE[=VALUE]", help="Hold a state still, as a parameter. Repeatable."),
]
ThroughOption = Annotated[
    list[str] | None,
    typer.Option("--through", metavar="P", help="The parameter that moves a varied definition, or R0."),
]
OutOption = Annotated[Path | None, typer.Option("--out", metavar="DIR", help="Write figures and data here.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object; the rest goes to stderr.")]


class Result(Protocol):
    """What a command returns."""

    def summary(self) -> str:
        """Plain text for a terminal."""

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""

    def save(self, folder: str | Path) -> list[Path]:
        """Write the data and figures into a folder, and return the files written."""


def split_range(text: str) -> tuple[str, list[str], tuple[str, ...]]:
    """`NAME=A:B...[:log]` as the name, the numbers still as text, and the scale if one is given."""
    name, _, rest = (part.strip() for part in text.partition("="))
    fields = [part.strip() for part in rest.split(":")]
    scale = (fields.pop().lower(),) if fields[-1].lower() in ("log", "linear") else ()
    return name, fields, scale


def parse_ranges(
    ranges: list[str] | None, *, counted: bool, flag: str = "--vary"
) -> dict[str, tuple[Any, ...]] | None:
    """`--vary P=LO:HI[:log]`, or `P=LO:HI:N[:log]` when counted, as the API's `vary` argument."""
    form = f"{flag} NAME=LO:HI:N[:log]" if counted else f"{flag} NAME=LO:HI[:log|:linear]"
    if not ranges:
        return None
    vary: dict[str, tuple[Any, ...]] = {}
    for text in ranges:
        name, numbers, scale = split_range(text)
        if not name or len(numbers) != (3 if counted else 2):
            raise InputError(f"{flag} {text}: write {form}.")
        if name in vary:
            raise InputError(f'{flag} {text}: "{name}" is varied twice. Give each parameter once.')
        vary[name] = (*(parse_number(number, f"{flag} {text}") for number in numbers), *scale)
    return vary


def load_model(source: str, settings: list[str] | None) -> Model:
    """The MODEL argument with its `--set` options applied: first named sets, then single values."""
    from dynsys.model.formats import load_for

    # The reader needs the values too: noise is set aside only if its amplitude is zero.
    given = parse_assignments([setting for setting in settings or [] if "=" in setting])
    model, assignments = load_for(source, given), []
    for setting in settings or []:
        if setting.lower() in map(str.lower, model.sets):
            model = model.with_set(setting)
        else:
            assignments.append(setting)
    return model.with_values(parse_assignments(assignments))


def with_frozen(model: Model, states: list[str] | None) -> Model:
    """The model with its `--freeze` options applied."""
    parts = [part.strip() for text in states or [] for part in text.split(",")]
    values = parse_assignments([part for part in parts if "=" in part], "--freeze")
    return model.with_frozen([part for part in parts if "=" not in part], values) if parts else model


def report(result: Result, out: Path | None, as_json: bool, **figure: Any) -> None:
    """Print a result and save it if asked. With `--json`, stdout holds the JSON object and nothing else."""
    from dynsys.output.storage import to_json

    screen = sys.stderr if as_json else sys.stdout
    print(result.summary(), file=screen)
    if out is not None:
        print(f"Wrote {', '.join(path.name for path in result.save(out, **figure))} in {out}", file=screen)
    if as_json:
        print(to_json(result.to_dict()))
