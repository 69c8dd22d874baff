"""Following solutions as parameters change: one path follower, many defining systems.

`problems` and `curves` give equations in a `space` of parameters, and `following` steps along any of them.
`native` is the entry point: its `search` decides where to start, and its `report` turns paths into `results`,
with their `normal_forms`. `pydstool` is a second engine. It runs in a `worker`, as do parallel curves.
"""
