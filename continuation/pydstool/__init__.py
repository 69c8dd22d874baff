"""The PyDSTool engine: PyCont predicts, corrects and locates, on functions generated from the model.

`engine` is the entry point. It sends a `job` to the `worker`, where all the rest runs. `problems`
are the functions that PyCont is given, and `pycont` is the only module that touches it. A `walk` watches one
run of PyCont, for the points of `detection` and the endings of `limits`. The `search` begins runs at
`starts`, and `report` turns their `tracks` into results.
"""
