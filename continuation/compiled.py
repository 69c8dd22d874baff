"""How the engine's kernels are compiled."""

from functools import partial

from symbolic.codegen import jit as _jit

jit = partial(_jit, nogil=False)
"""The calls are so short that handing Python's lock to another thread and back takes longer than they do."""
