"""`dynsys analyze`."""

from typing import Annotated

import typer

import dynsys
from dynsys.cli.common import JsonOption, ModelArgument, OutOption, SetOption, load_model, report
from symbolic.errors import InputError


def command(
    model: ModelArgument,
    infected: Annotated[
        list[str] | None, typer.Option(metavar="E,I", help="The infected compartments. Inferred by default.")
    ] = None,
    new_infections: Annotated[
        list[str] | None,
        typer.Option(
            metavar="STATE=TERM", help="The new infections into an infected compartment. Repeatable."
        ),
    ] = None,
    parameter: Annotated[
        str | None, typer.Option(metavar="NAME", help="Solve thresholds for this one.")
    ] = None,
    budget: Annotated[float, typer.Option(metavar="SECONDS", help="The most that one step may take.")] = 10.0,
    latex: Annotated[bool, typer.Option("--latex", help="Print the report as a LaTeX article.")] = False,
    settings: SetOption = None,
    out: OutOption = None,
    as_json: JsonOption = False,
) -> None:
    """Derive the Jacobian, equilibria, R0, and the conditions for stability and bifurcation."""
    if latex and as_json:
        raise InputError("--latex and --json both print to standard output. Use --out DIR to get both.")
    analysis = dynsys.analyze(
        load_model(model, settings),
        infected=[name for names in infected or [] for name in names.replace(",", " ").split()],
        new_infections=dict(map(_term, new_infections or [])),
        parameter=parameter,
        budget=budget,
    )
    if not latex:
        report(analysis, out, as_json)
        return
    print(analysis.latex(), end="")
    if out is not None:
        analysis.save(out)


def _term(setting: str) -> tuple[str, str]:
    state, _, term = (part.strip() for part in setting.partition("="))
    if not state or not term:
        raise InputError(
            f"--new-infections {setting}: a state or a term is missing. Write it like E=beta*S*I."
        )
    return state, term
