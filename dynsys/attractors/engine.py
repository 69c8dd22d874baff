"""Running orbits on the vector code, each with the method that suits it."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from dynsys.attractors.orbits import Integers, Leg, Orbits, Record, Status
from dynsys.attractors.scheduler import Machine, new_lanes, travel
from dynsys.integration import tableau
from symbolic.codegen import Field
from symbolic.lanes import block as rows
from symbolic.lanes.rates import LaneModel
from symbolic.lanes.stepping import implicit_function, shared_functions
from symbolic.lanes.vectors import LANES
from symbolic.system import Array

_NO_LIMIT = 2**62


class Engine:
    """One field's vector code. It keeps nothing between calls, so threads can share it.

    With `taylor`, orbits that carry one tangent vector take Taylor steps if the model allows. These are
    quicker but take longer to compile, and need smooth equations.
    """

    def __init__(self, field: Field, taylor: bool = False) -> None:
        self.field, self.log = field, field.log
        self.size = len(field.log)
        # In explicit steps, as measured. The dense factorisations come to dominate.
        self._implicit_cost = 4.0 + self.size**2 // 600
        self.is_map = field.system.kind == "map"
        self._model = _compiled(field.program, (*field.system.states, *field.system.observables.values()))
        self._functions = shared_functions(tableau)
        self.quantities = self._model.quantities
        self._series = self._model.series if taylor and not self.is_map else None

    def run(
        self,
        orbits: Orbits,
        marks: ArrayLike,
        *,
        every: ArrayLike = 0,
        limit: ArrayLike = _NO_LIMIT,
        interval: ArrayLike | None = None,
        section: ArrayLike = -1,
        level: ArrayLike = np.nan,
        tallied: bool = False,
        levels: bool = False,
        spectrum: bool = False,
    ) -> Record:
        """Move the running orbits along a `Leg`, in place. The interval is their clock unless given."""
        count = len(orbits.state)
        leg = Leg(
            np.full(count, np.maximum(marks, 1), np.int64),
            np.full(count, orbits.clock if interval is None else interval, float),
            np.full(count, section, np.int64),
            np.full(count, level, float),
            np.full(count, every, np.int64),
            np.full(count, limit, np.int64),
            bool(tallied or levels or np.any(np.asarray(section) >= 0)),
            spectrum,
        )
        record = self._blank_record(orbits, int(np.max(marks, initial=1)) + 1, levels)
        is_stiff = self._implicit_cost * orbits.explicit_pace < orbits.implicit_pace
        is_stiff &= orbits.status == Status.RUNNING
        self._travel(
            np.flatnonzero(~is_stiff & (orbits.status == Status.RUNNING)), orbits, leg, record, False
        )
        gave_up = orbits.status == Status.STIFF
        orbits.status[gave_up] = Status.RUNNING
        record.time[gave_up] = record.state[gave_up] = record.growth[gave_up] = record.levels[gave_up] = (
            np.nan
        )
        stiff = np.flatnonzero(is_stiff | gave_up)
        self._travel(stiff, orbits, leg, record, True)
        # A short leg may have seen only the quick part of a relaxation oscillation.
        telling = stiff[record.attempts[stiff] >= 512]
        orbits.implicit_pace[telling] = record.duration[telling] / record.attempts[telling]
        return record

    def linearize(self, orbits: Orbits) -> tuple[Array, Array, Array]:
        """The rates, the Jacobians and the quantities at the orbits' present states."""
        count, n = orbits.state.shape
        machine = self._machine(n, spectrum=False, implicit=False)
        block, shape = machine.block, machine.shape
        records = block[rows.HEADER_ROWS : shape.quantity_row].reshape(n + 1, n, rows.SLOTS, LANES)
        records[1:, :, rows.VALUE] = np.eye(n)[:, :, None]
        rates, levels = np.empty((count, n + 1, n)), np.empty((count, self.quantities))
        for first in range(0, count, LANES):
            part, used = slice(first, first + LANES), min(LANES, count - first)
            records[0, :, rows.VALUE, :used] = orbits.state[part].T
            block[shape.parameter_row :][: orbits.parameters.shape[1], :used] = orbits.parameters[part].T
            rows.Call(machine.evaluate)(block.ctypes.data, machine.packed_shape.ctypes.data)
            rates[part] = records[:, :, rows.TRIAL_RATE, :used].transpose(2, 0, 1)
            quantities = block[shape.quantity_row : shape.parameter_row]
            levels[part] = quantities[rows.TRIAL_LEVEL :: rows.QUANTITY_SLOTS, :used].T
        return rates[:, 0], rates[:, 1:].transpose(0, 2, 1), levels

    def _blank_record(self, orbits: Orbits, marks: int, levels: bool) -> Record:
        count, vectors, n = orbits.tangents.shape

        def blank(*shape: int) -> Array:
            return np.full((count, *shape), np.nan)

        by_mark = blank(marks), blank(marks, n), blank(marks), blank(marks, self.quantities if levels else 0)
        tallies = blank(self.quantities), blank(self.quantities), blank(self.quantities)
        counts, attempts = np.zeros((2, count), np.int64)
        return Record(counts, *by_mark, blank(), blank(vectors), *tallies, attempts)

    def _travel(self, chosen: Integers, orbits: Orbits, leg: Leg, record: Record, implicit: bool) -> None:
        if len(chosen):
            machine = self._machine(orbits.tangents.shape[1], leg.spectrum, implicit)
            travel(machine, new_lanes(LANES), chosen, orbits, leg, record)

    def _machine(self, vectors: int, spectrum: bool, implicit: bool) -> Machine:
        model, functions, n = self._model, self._functions, self.size
        quantity_row = rows.HEADER_ROWS + n * (vectors + 1) * rows.SLOTS
        parameter_row = quantity_row + model.quantities * rows.QUANTITY_SLOTS
        matrix_row = parameter_row + model.parameter_rows
        shape = rows.Shape(
            *(n, vectors, 1 if spectrum else vectors, model.quantities),
            *(quantity_row, parameter_row, matrix_row),
            *(
                model.rates,
                model.observe,
                model.prepare,
                model.jacobian if implicit else 0,
                self._series or 0,
            ),
        )
        method = "iterate" if self.is_map else "taylor" if self._series and vectors == 1 else "explicit"
        return Machine(
            block=_aligned_zeros(matrix_row + (n * (2 * n + 1) if implicit else 0)),
            shape=shape,
            packed_shape=np.array(shape, np.int64),
            log=self.log,
            implicit_cost=np.inf if implicit or self.is_map else self._implicit_cost,
            evaluate=functions["evaluate"],
            attempt=implicit_function() if implicit else functions[method],
            observe=functions["observe"],
            tally=functions["tally_map" if self.is_map else "tally_flow"],
            commit=functions["commit"],
            orthonormalize=functions["orthonormalize"],
        )


_compiled = lru_cache(maxsize=32)(LaneModel)


def _aligned_zeros(row_count: int) -> Array:
    memory = np.zeros(row_count * LANES + 8)
    first = -memory.ctypes.data % 64 // 8
    return memory[first : first + row_count * LANES].reshape(row_count, LANES)
