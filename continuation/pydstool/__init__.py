"""The PyDSTool engine: PyCont predicts, corrects and locates, on functions generated from the model.

`engine` is the entry point, and `worker` the process in which all the rest runs. `problems` are the functions
that PyCont is given, and `pycont` is the only module that touches it. A `walk` watches one run of PyCont, with
the test functions of `detection`. The `search` decides where runs start, and `report` turns them into results.
"""
