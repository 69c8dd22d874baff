"""`dynsys explore`."""

import signal
from pathlib import Path
from typing import Annotated

import typer

import dynsys
from dynsys.cli.common import (
    FreezeOption,
    ModelArgument,
    SetOption,
    ThroughOption,
    load_model,
    parse_ranges,
    with_frozen,
)
from dynsys.cli.dynamics.attractor import EffortOption
from dynsys.files.typed import parse_assignments


def command(
    model: ModelArgument,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="P=LO:HI[:log]", help="The parameter across, then the one up. Optional."),
    ] = None,
    settings: SetOption = None,
    freeze: FreezeOption = None,
    through: ThroughOption = None,
    chart: Annotated[
        str, typer.Option(metavar="lyapunov|kind|period|regions", help="What the colours show.")
    ] = "lyapunov",
    resolution: Annotated[
        int | None, typer.Option(metavar="N", help="Cells along an axis: 17, 33, 65, ... 1025.")
    ] = None,
    effort: EffortOption = 0.5,
    observe: Annotated[
        str | None, typer.Option(metavar="NAME", help="The state or observable in a point's plots.")
    ] = None,
    at: Annotated[
        list[str] | None, typer.Option(metavar="P=VALUE", help="A point to examine. Give it for each axis.")
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where exports go.")] = Path("explored"),
    port: Annotated[int, typer.Option(metavar="N", help="By default, any free port on 127.0.0.1.")] = 0,
    browser: Annotated[bool, typer.Option(help="Open the page in the default browser.")] = True,
) -> None:
    """Explore two parameters in the browser: zoom a chart of attractors, and click to see one."""
    # A plain `kill` must also stop the process that follows the bifurcations.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    dynsys.explore(
        with_frozen(load_model(model, settings), freeze),
        through=through,
        vary=parse_ranges(vary, counted=False),
        chart=chart.lower(),
        resolution=resolution,
        effort=effort,
        observe=observe,
        at=parse_assignments([part for text in at or [] for part in text.split(",")], "--at"),
        out=out,
        port=port,
        browser=browser,
        block=True,
    )
