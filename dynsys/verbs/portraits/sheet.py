"""A sheet with a portrait for each region of a diagram."""

from __future__ import annotations

import math
import textwrap
from typing import TYPE_CHECKING

from dynsys.verbs.diagrams import Diagram
from dynsys.verbs.diagrams.regions.region import Region
from dynsys.verbs.portraits.compute import computed
from dynsys.verbs.portraits.result import Portrait
from dynsys.verbs.portraits.space import Space
from symbolic.errors import InputError
from symbolic.notation import latex_name

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.figure import Figure


def portrait_sheet(diagram: Diagram) -> Figure:
    """A phase portrait at the place `inside` each region. Unstable cycles are drawn only in a plane."""
    from dynsys.verbs.portraits.plots import draw
    from figures.parts.portraits import finish_sheet, titled
    from figures.parts.style import PAGE_WIDTH, literal, panels

    if not (isinstance(diagram, Diagram) and diagram.regions):
        raise InputError("portrait_sheet: give a diagram in two parameters that has regions.")
    portraits = [portrait_in(diagram, region) for region in diagram.regions]
    columns = 2 if len(portraits) == 4 else min(len(portraits), 3 if len(portraits) < 10 else 4)
    rows, side = math.ceil(len(portraits) / columns), PAGE_WIDTH / max(columns, 2.4)
    figure, grid = panels(
        rows, columns, size=(side * max(columns, 1.5), (side + 0.3) * rows + 0.5), squeeze=False
    )
    keys: dict[str, Artist] = {}
    for region, portrait, ax in zip(diagram.regions, portraits, grid.flat, strict=False):
        keys |= draw(portrait, ax, is_small=True)
        system = diagram.model.system
        place = ", ".join(
            f"${latex_name(system, name)}$ = {value:.4g}" for name, value in region.inside.items()
        )
        words = textwrap.fill(f"{region.label}: {region.description}", int(13 * side))
        titled(ax, f"{literal(words)}\n{place}")
    finish_sheet(figure, list(grid.flat[len(portraits) :]), list(keys.values()))
    return figure


def portrait_in(diagram: Diagram, region: Region) -> Portrait:
    model = diagram.model
    # A conserved total is a parameter only once its law has been used, and the starts then carry it.
    is_total = not set(region.inside) <= set(model.parameters)
    model = model.with_values({name: v for name, v in region.inside.items() if name in model.parameters})
    if is_total and region.starts:
        model = model.with_values(region.starts[0])
    space = Space(model)
    return computed(model, space, seeds=[space.state_of(start) for start in region.starts])
