"""The explorer: a chart of attractors in the browser, to zoom and to click.

A `view` is everything that the user has chosen. From it `refinement` computes the chart, `curves` the
bifurcations, and `export` the files; none of these needs Bokeh. The `page` lays out the `controls`, the
`chart` with its `overlay` of bifurcations, and the `point`, and keeps them up to date through `jobs` in the
background. The `server` serves it.
"""

from dynsys.explorer.server import explore

__all__ = ["explore"]
