"""The memory of the orbits in flight: a table with one column for each lane.

From the top: the header rows; a record of `SLOTS` rows for each state, and then for each component of each
tangent vector; a record of `QUANTITY_SLOTS` rows for each observed quantity; the parameters, followed by the
constants derived from them; and two matrices for the implicit method. A `Shape` says where each part begins.
"""

from ctypes import CFUNCTYPE, c_int64, c_void_p
from typing import NamedTuple

from symbolic.codegen.vector.ir import INDEX, Function, Rows, Value

(
    TIME,
    STAGE_TIME,  # the time at which the model is being evaluated
    STEP,  # the length that the next attempt would like
    TRIED,  # the length of the latest attempt
    PROPOSED,  # what STEP becomes after it
    IDEAL,  # the length that would just have met the tolerance in the last accepted attempt
    ACCEPTED,  # 1 if it met the tolerance, else 0
    MAX_STEP,
    STOP,  # a time that no step may pass
    TOLERANCE,
    DITHER,  # the fraction by which a map's result is shrunk, to keep its rounding from being exact
    ATTEMPTS,
    DUE,  # the number of attempts at which the lane next needs attention
    STIFF_STEPS,  # attempts that stability, not accuracy, kept short
    TANGENT_SIZE,  # the squared norm of the tangent vectors after the latest attempt
    HEADER_ROWS,
) = range(16)

(
    VALUE,
    TRIAL,  # the value at a stage of the attempt, and finally at its end
    TRIAL_RATE,
    RATE,
    STAGES,  # the first of 11 rows that a method may use as it likes
) = range(5)
SCALE, WEIGHT, RELATIVE, SLOTS = range(STAGES + 11, STAGES + 15)
"""A state's error is measured against max(SCALE, RELATIVE |value|). WEIGHT is 1 / SCALE."""
GROWTH, STRETCH, IS_FAST = SCALE, WEIGHT, RELATIVE
"""A tangent vector's first record holds its logarithmic growth so far, its present rate of growth, and
whether that rate is too negative for the latest step to follow."""

LEVEL, SLOPE, TRIAL_LEVEL, TRIAL_SLOPE, INTEGRAL, LOWEST, HIGHEST, QUANTITY_SLOTS = range(8)

TANGENT_SLACK = 1e3
"""The tangent vectors' tolerance over the state's: an exponent needs fewer digits than a period."""

Call = CFUNCTYPE(c_int64, c_void_p, c_void_p)
"""Makes the address of a function `(block, shape)` callable from Python."""


class Shape(NamedTuple):
    """Sizes, first rows, and the addresses of the model's functions. Compiled code gets it as an array."""

    states: int
    vectors: int
    controlled: int
    """How many of the tangent vectors the implicit method's error control looks at."""
    quantities: int
    quantity_row: int
    parameter_row: int
    matrix_row: int
    rates: int
    observe: int
    prepare: int
    jacobian: int
    series: int


class Block:
    """A block as a function `name(block, shape)` that is being written sees it."""

    def __init__(self, name: str) -> None:
        self.function = Function(name, "ptr", "ptr")
        memory, shape = self.function.arguments
        self.header = Rows(memory)
        self._shape = {field: self._integer(shape, i) for i, field in enumerate(Shape._fields)}
        self.states, self.vectors = self._shape["states"], self._shape["vectors"]
        self.controlled, self.quantities = self._shape["controlled"], self._shape["quantities"]
        self.records = self.states * (self.vectors + 1)
        self.matrices = self.header.from_row(self._shape["matrix_row"])

    def _integer(self, array: Value, position: int) -> Value:
        place = self.function.emit("ptr", f"getelementptr i64, {array}, i64 {position}")
        return self.function.emit(INDEX, f"load i64, {place}")

    def record(self, index: Value | int) -> Rows:
        return self.header.from_row(index * SLOTS + HEADER_ROWS)

    def tangent(self, vector: Value, component: Value | int) -> Rows:
        return self.record((vector + 1) * self.states + component)

    def quantity(self, index: Value | int) -> Rows:
        return self.header.from_row(index * QUANTITY_SLOTS + self._shape["quantity_row"])

    def call(self, model_function: str, out: Rows) -> None:
        """Evaluate one of the model's functions at STAGE_TIME and the TRIAL values."""
        parameters = self.header.from_row(self._shape["parameter_row"])
        self.function.call_address(
            self._shape[model_function], self.header.pointer, parameters.pointer, out.pointer, self.vectors
        )

    def rates_into(self, slot: int) -> None:
        self.call("rates", self.record(0).from_row(slot))
