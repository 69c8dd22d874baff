"""The explorer: a chart of attractors in the browser, to zoom and to click.

From a `view`, `refinement` computes the chart, `curves` the bifurcations, `solutions` a point's portrait, and
`export` the files; none needs Bokeh.
The `server` serves a `page`, which keeps its `widgets` up to date through `jobs` in the background.
"""

from dynsys.explorer.server import explore

__all__ = ["explore"]
