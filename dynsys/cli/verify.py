"""`dynsys verify`: prove or refute claims about a model."""

from typing import Annotated

import typer

import dynsys
from dynsys.cli.common import JsonOption, OutOption, SetOption, report
from dynsys.files.typed import parse_assignments
from symbolic.errors import InputError


def command(
    claims: Annotated[str, typer.Argument(metavar="CLAIMS", help="A claims file, or a study's name.")],
    only: Annotated[
        list[str] | None, typer.Option("--only", metavar="ID", help="Check just this claim. Repeatable.")
    ] = None,
    budget: Annotated[
        float, typer.Option("--budget", metavar="SECONDS", help="Processor time for each claim.")
    ] = 20.0,
    settings: SetOption = None,
    out: OutOption = None,
    as_json: JsonOption = False,
) -> None:
    """Prove or refute claims about a model. Exits with 1 if one is refuted, and 2 if one is malformed."""
    result = dynsys.verify(claims, values=parse_assignments(settings), only=only or None, budget=budget)
    report(result, out, as_json)
    if errors := [claim.error for claim in result if claim.error]:
        raise InputError("\n".join(errors))
    if "refuted" in result.verdicts.values():
        raise typer.Exit(1)
