"""The PyDSTool engine: PyCont predicts, corrects and locates, on functions generated from the model.

It is a second opinion, so its numerics stay apart from the native engine's on purpose: coordinates, defining
systems, test functions, step control and the tests for a branch's end are written again here, and orbits are
found by shooting. Merging them would blind the cross-check. The engines do share the generated field and its
scales, the seeds, the helpers for spectra and chords, the normal forms, and the form and wording of results.

`engine` is the entry point. It sends a `job` to a worker process, where all the rest runs. `problems` are the
functions that PyCont is given. The `search` begins `runs` at `starts`, and `report` turns them into results.
"""
