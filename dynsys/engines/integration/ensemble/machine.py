"""A block of lanes as Numba's code sees it: its memory, its functions, and a tracker for each lane."""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic

from dynsys.engines.integration.ensemble.orbits import Flags, Integers
from symbolic.codegen import jit
from symbolic.codegen.vector import block as rows
from symbolic.codegen.vector.block import Shape
from symbolic.system import Array

# Nothing allocates, and counting references to so many arrays would cost more than the steps do. A wrapper
# for Python would take longer to compile than the function does.
compiled = jit(_nrt=False, no_cpython_wrapper=True)

# What the scheduler keeps about the orbit in one lane. A name in `_at` is a count of attempted steps.
TRACKER = np.dtype(
    [
        ("orbit", np.int64),
        ("marked_at", np.float64),  # the latest mark
        ("checked_at", np.float64),  # the latest check of its status
        ("window_at", np.float64),  # the start of the window in which stiff steps are counted
        ("window_time", np.float64),
        ("on_section", np.bool_),  # whether its marks are on a section
        ("marked_level", np.float64),  # the section's quantity at the latest mark
        ("has_departed", np.bool_),  # whether that has since changed by the leg's prominence
        ("landed", np.bool_),  # whether the latest step ended on the section
        ("slide", np.float64),  # the time by which it missed
        ("tries", np.int64),  # the secant steps so far in the search for a landing
        ("full_step", np.float64),  # the length of the step that crossed the section
        ("low", np.float64),  # the lengths that bracket the landing
        ("high", np.float64),
        ("last_length", np.float64),  # the latest try; negative just after a landing
        ("last_gap", np.float64),
        ("asked", np.float64),  # the length asked of the next try
        ("mark_time", np.float64),  # when the next mark by the clock is due, and the next switch
        ("switch_time", np.float64),
        ("crossed_time", np.float64),  # when the latest switch was crossed
        ("approaches", np.int64),  # the attempts so far to land on a switch
        ("repeats", np.int64),  # the crossings in a row that led nowhere
    ]
)


class Switching(NamedTuple):
    """The addresses of a model's `Crossings`, and room to call them. A smooth model has no switches."""

    rates: int
    watch: int
    jump: int
    first_mode: int
    is_floor: Flags
    is_timed: Flags
    is_watched: bool
    """Whether some switch cannot be foreseen, so that every step must be looked at."""
    parameters: Array
    """By lane, with the modes and the events' flags."""
    seen: Array
    """By lane, what `watch` gave where the step began."""
    point: Array
    out: Array
    flow: Array
    delays: Array


class Machine(NamedTuple):
    """A block, its shape both by name and as an array, and the addresses of the functions that move it."""

    block: Array
    shape: Shape
    packed_shape: Integers
    log: Flags
    turns: Array
    """The length of each state's turn; 0 unless it is an angle."""
    implicit_cost: float
    """What an implicit step would cost, in steps of this method; infinite if there is no giving up."""
    evaluate: int
    attempt: int
    observe: int
    tally: int
    commit: int
    orthonormalize: int
    switching: Switching


@intrinsic
def call(typing_context: Any, address: Any, block: Any, shape: Any) -> Any:
    """Call the function `(block, shape)` at an address."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        arrays = zip((block, shape), args[1:], strict=True)
        pointers = [context.make_array(kind)(context, builder, value).data for kind, value in arrays]
        kind = ir.FunctionType(ir.IntType(64), [pointer.type for pointer in pointers])
        return builder.call(builder.inttoptr(args[0], kind.as_pointer()), pointers)

    return types.int64(types.int64, block, shape), generate


@compiled
def record_row(record: int, slot: int) -> int:
    return rows.HEADER_ROWS + record * rows.SLOTS + slot


@compiled
def quantity_row(shape: Shape, quantity: int, slot: int) -> int:
    return shape.quantity_row + quantity * rows.QUANTITY_SLOTS + slot
