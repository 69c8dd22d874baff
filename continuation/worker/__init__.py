"""Calling functions in other processes: for PyDSTool, which needs one of its own, and for curves in parallel.

`process` is the caller's side and `main` the worker's; `channel` carries the messages between them. `pool`
keeps workers ready from one call to the next.
"""
