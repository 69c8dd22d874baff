"""`dynsys fit`."""

from pathlib import Path
from typing import Annotated

import typer

import dynsys
from dynsys.cli.common import JsonOption, ModelArgument, OutOption, SetOption, load_model, report
from dynsys.files.typed import parse_number
from symbolic.errors import InputError


def command(
    model: ModelArgument,
    data: Annotated[Path, typer.Argument(metavar="DATA", help="A CSV table.")],
    wanted: Annotated[
        list[str] | None,
        typer.Option(
            "--fit",
            metavar="NAME[=LO:HI],...",
            help="The parameters or initial values to estimate. Default: every parameter that is not 0.",
        ),
    ] = None,
    method: Annotated[str | None, typer.Option(metavar="NAME", help="likelihood, moments or survey.")] = None,
    observe: Annotated[
        str | None,
        typer.Option(metavar="FORMULA", help="What positive/tested estimates. Default: prevalence."),
    ] = None,
    columns: Annotated[
        list[str] | None,
        typer.Option(
            "--column", metavar="ROLE=HEADING", help="The column of a role or a quantity. Repeatable."
        ),
    ] = None,
    start: Annotated[
        float,
        typer.Option(metavar="T", help="The time of the initial state, such as the age at first exposure."),
    ] = 0.0,
    level: Annotated[float, typer.Option(metavar="SHARE", help="The confidence level.")] = 0.95,
    efficacy: Annotated[
        float, typer.Option(metavar="SHARE", help="For surveys: the share of the treated who are cured.")
    ] = 0.95,
    settings: SetOption = None,
    out: OutOption = None,
    as_json: JsonOption = False,
) -> None:
    """Estimate parameters from a table, with intervals, AIC and warnings.

    \b
    The table's columns decide the method:
      age (or time), tested, positive                   binomial likelihood
      time, and names of states or observables          least squares
      infected, treated, cohort, reinfected, interval   the survey estimators of beta and gamma
    """
    result = dynsys.fit(
        load_model(model, settings),
        data,
        parameters=dict(_bounded(text) for group in wanted for text in group.split(",")) if wanted else None,
        method=method,
        observe=observe,
        columns=dict(map(_assigned, columns or [])),
        start=start,
        level=level,
        efficacy=efficacy,
    )
    report(result, out, as_json)


def _bounded(text: str) -> tuple[str, tuple[float, ...] | None]:
    name, has_bounds, bounds = (part.strip() for part in text.partition("="))
    if not name or (has_bounds and bounds.count(":") != 1):
        raise InputError(
            f"--fit {text}: write --fit NAME or --fit NAME=LO:HI. A starting value goes in --set."
        )
    if not has_bounds:
        return name, None
    return name, tuple(parse_number(end, f"--fit {text}") for end in bounds.split(":"))


def _assigned(text: str) -> tuple[str, str]:
    role, _, heading = (part.strip() for part in text.partition("="))
    if not role or not heading:
        raise InputError(f"--column {text}: write --column ROLE=HEADING, as in --column time=visit.")
    return role, heading
