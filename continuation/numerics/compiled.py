"""How the engine's kernels are compiled."""

from functools import partial

from symbolic.codegen import jit as _jit

jit = partial(_jit, nogil=False)
"""The calls are so short that handing Python's lock to another thread and back takes longer than they do."""
internal = partial(jit, no_cpython_wrapper=True)
"""For a function that only compiled code calls. It compiles sooner, but a call from Python would crash."""
