"""`dynsys mda`."""

import tomllib
from pathlib import Path
from typing import Annotated, Any

import typer

import dynsys
from dynsys.cli.common import JsonOption, OutOption, report
from symbolic.errors import InputError


def command(
    scenario: Annotated[Path, typer.Argument(metavar="SCENARIO", help="A TOML file.")],
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="KEY=VALUE", help="Change a key, as in programme.interval=2. Repeatable."
        ),
    ] = None,
    out: OutOption = None,
    as_json: JsonOption = False,
) -> None:
    """Project mass drug administration against schistosomes: prevalence, time to target and rebound.

    \b
    A scenario, in which only the baseline and the coverage are required:
      years = 30
      demography = "kenya"       # children and adults; "mozambique" adds school_age
      [baseline]                 # egg prevalence, or a range such as [0.5, 0.7]
      children = 0.6
      adults = 0.3
      [programme]
      coverage = { children = 0.8, adults = 0.6 }
      interval = 1               # years between rounds
      holidays = [3, 4]          # programme years with no round
      [target]
      prevalence = 0.02
      diagnostic = "egg"         # or "worm"
      sample = 100               # hosts surveyed before each round; 0 for the true prevalence
      stop = true                # end treatment once the target is met
    """
    report(dynsys.mda(scenario, changes=dict(map(_change, settings or []))), out, as_json)


def _change(setting: str) -> tuple[str, Any]:
    """A key and its value, which is written as in TOML, though a word needs no quotes."""
    key, _, text = (part.strip() for part in setting.partition("="))
    if not key or not text:
        raise InputError(f"--set {setting}: a key or a value is missing. Write --set KEY=VALUE.")
    try:
        return key, tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return key, text
