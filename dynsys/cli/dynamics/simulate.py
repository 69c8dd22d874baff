"""`dynsys simulate`."""

import math
import re
from typing import Annotated, Any

import typer

from dynsys.cli.common import JsonOption, ModelArgument, OutOption, SetOption, load_model, report
from dynsys.files.typed import parse_number
from symbolic.errors import InputError

_JUMP_FORM = '"NAME=FORMULA[; ...] @ TIMES", where TIMES is a list, 10,20,35, or FIRST:LAST:STEP'
_MOST_JUMPS = 1_000_000


def command(
    model: ModelArgument,
    until: Annotated[
        float | None, typer.Option(metavar="T", help="The last time. Default: the one in the model's file.")
    ] = None,
    samples: Annotated[
        int | None,
        typer.Option(metavar="N", help="Report N even times, both ends included. Default: enough to draw."),
    ] = None,
    start: Annotated[float, typer.Option(metavar="T", help="The time of the initial values.")] = 0.0,
    settings: SetOption = None,
    jump: Annotated[
        list[str] | None,
        typer.Option(
            metavar="TEXT", help=f"Change states or parameters at set times: {_JUMP_FORM}. Repeatable."
        ),
    ] = None,
    amounts: Annotated[bool, typer.Option("--amounts", help="Report SBML species as amounts.")] = False,
    concentrations: Annotated[
        bool, typer.Option("--concentrations", help="Report SBML species as concentrations.")
    ] = False,
    rtol: Annotated[
        float | None,
        typer.Option(metavar="TOL", help="The relative error allowed in a step. Default: 1e-10."),
    ] = None,
    max_steps: Annotated[
        int | None, typer.Option(metavar="N", help="Give up after N steps. Default: 20 million.")
    ] = None,
    seed: Annotated[
        int, typer.Option(metavar="N", help="Decides the order of simultaneous events of equal priority.")
    ] = 0,
    out: OutOption = None,
    as_json: JsonOption = False,
) -> None:
    """Follow a model in time; draw its time series and phase portrait."""
    from dynsys.verbs.simulation.run import SimulationError, simulate

    if amounts and concentrations:
        raise InputError("--amounts and --concentrations exclude each other. Give one of them.")
    given: dict[str, Any] = {"rtol": rtol, "max_steps": max_steps}
    try:
        result = simulate(
            load_model(model, settings),
            until=until,
            samples=samples,
            start=start,
            jumps=[_parse_jump(text) for text in jump or []],
            measure="amount" if amounts else "concentration" if concentrations else None,
            seed=seed,
            **{name: value for name, value in given.items() if value is not None},
        )
    except SimulationError as error:
        # What came before the failure is often the best clue to its cause.
        if out is not None or as_json:
            report(error.partial, out, as_json)
        raise
    report(result, out, as_json)


def _parse_jump(text: str) -> tuple[list[float], dict[str, str]]:
    place = f'--jump "{text}"'
    changes, _, times = text.rpartition("@")
    pairs = [re.fullmatch(r"\s*([^=\s]+)\s*=(.+)", part) for part in changes.split(";") if part.strip()]
    if not pairs or not all(pairs):
        raise InputError(f"{place}: write {_JUMP_FORM}.")
    moments = [t for part in times.split(",") for t in _parse_times(part, place)]
    return moments, {pair[1]: pair[2] for pair in pairs if pair}


def _parse_times(text: str, place: str) -> list[float]:
    numbers = [parse_number(part.strip(), place) for part in text.split(":")]
    if len(numbers) == 1:
        return numbers
    if len(numbers) != 3 or not (numbers[2] > 0 and 0 <= numbers[1] - numbers[0] <= _MOST_JUMPS * numbers[2]):
        raise InputError(
            f"{place}: a range of times is FIRST:LAST:STEP, rising, with at most {_MOST_JUMPS:,} steps."
        )
    first, last, step = numbers
    return [first + k * step for k in range(math.floor((last - first) / step + 1e-9) + 1)]
