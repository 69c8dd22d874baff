"""Following solutions as parameters change: one path follower, many defining systems.

A `family` is a system in a `box` of parameters, with its `scales`, its `precision` and an allowance of
`effort`. A `problem` on it gives equations and a `spectrum`: `equilibria`, periodic `orbits`, or the
bifurcation `curves` of either. The `follower` steps along any problem with the `corrector`. On each `segment`
a watcher looks for `crossings` of eigenvalues, the special points of `branches`, and `endings`.

`native` is the entry point. Its `search` decides where to start and keeps an `atlas` of what is known, and
its `report` turns paths into `results`, with their `normal_forms`. `pydstool` is a second engine. It runs in
a `worker` process, as do curves that are followed in parallel.
"""
