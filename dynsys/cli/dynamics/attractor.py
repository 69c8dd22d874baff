"""`dynsys attractor`, and the options that `sweep` shares with it."""

from typing import Annotated, Any

import typer

import dynsys
from dynsys.cli.common import (
    FreezeOption,
    JsonOption,
    ModelArgument,
    OutOption,
    SetOption,
    load_model,
    report,
    split_range,
    with_frozen,
)
from dynsys.files.typed import parse_assignments, parse_number
from symbolic.errors import InputError

EffortOption = Annotated[
    float, typer.Option(metavar="FACTOR", help="Make every run this many times as long.")
]
StartCountOption = Annotated[
    int | None,
    typer.Option("--starts", metavar="N", help="Seek coexisting attractors from N spread-out starts."),
]
StartOption = Annotated[
    list[str] | None,
    typer.Option("--start", metavar="X=V,Y=V", help="One of several initial states. Repeatable."),
]
BoxOption = Annotated[
    list[str] | None,
    typer.Option(
        "--box",
        metavar="X=LO:HI[:N][:log]",
        help="The range of a state's starts. With N the starts are a grid, for a basin plot. Repeatable.",
    ),
]


def command(
    model: ModelArgument,
    settings: SetOption = None,
    freeze: FreezeOption = None,
    observe: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The state or observable for the peaks and the spectrum."),
    ] = None,
    count: StartCountOption = None,
    listed: StartOption = None,
    box: BoxOption = None,
    effort: EffortOption = 1.0,
    out: OutOption = None,
    as_json: JsonOption = False,
) -> None:
    """Find what a model settles on: kind, period, Lyapunov exponents, peak-to-peak map and spectrum."""
    starts = parse_starts(count, listed, box)
    report(
        dynsys.attractor(
            with_frozen(load_model(model, settings), freeze), observe=observe, effort=effort, **starts
        ),
        out,
        as_json,
    )


def parse_starts(count: int | None, listed: list[str] | None, box: list[str] | None) -> dict[str, Any]:
    """`--starts`, `--start` and `--box` as the API's `starts` and `box` arguments."""
    if listed and (count is not None or box):
        raise InputError("--start lists the starts one by one, so it cannot go with --starts or --box.")
    states = [parse_assignments(start.split(","), "--start") for start in listed or []]
    return {"starts": states or count, "box": dict(map(_box_range, box)) if box else None}


def _box_range(text: str) -> tuple[str, tuple[Any, ...]]:
    name, fields, scale = split_range(text)
    if not name or len(fields) not in (2, 3):
        raise InputError(f"--box {text}: write --box STATE=LO:HI[:N][:log].")
    return name, (*(parse_number(field, f"--box {text}") for field in fields), *scale)
