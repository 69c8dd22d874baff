"""The switches and resets of a flow's `Pieces`, compiled in working coordinates."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from symbolic.codegen.field import Field
from symbolic.codegen.graphs.derivatives import directional
from symbolic.codegen.graphs.lowering import Rescaled
from symbolic.codegen.kernel import Kernel
from symbolic.switches.pieces import Pieces
from symbolic.system import Array, symbol


class Crossings:
    """Each kernel takes the parameters of `field`: the model's, the modes, and the events' flags."""

    def __init__(self, pieces: Pieces, log: Iterable[bool], free: Sequence[str] = ()) -> None:
        self.pieces, self._free = pieces, free
        self.field = Field(pieces.system, log)
        self.count, self.events = len(pieces.switches), len(pieces.triggers)
        first = len(pieces.system.parameters) - self.count - self.events
        self.modes, self.flags = slice(first, first + self.count), slice(first + self.count, None)
        self.is_floor = np.array([switch.is_floor for switch in pieces.switches])

    def _arguments(self) -> list[int]:
        value = self.field.program.lowering.value
        return [value(s.argument if s.is_floor else Rescaled(s.argument)) for s in self.pieces.switches]

    @cached_property
    def watch(self) -> Kernel:
        """The switches' arguments, their rates of change along the flow, and the events' triggers."""
        program = self.field.program

        def outputs() -> list[int]:
            graph, arguments = program.graph, self._arguments()
            flow = dict(zip(program.states, program.rates, strict=True)) | {graph.input("t"): graph.one}
            triggers = map(program.lowering.value, self.pieces.triggers)
            return [*arguments, *directional(graph, arguments, flow), *triggers]

        return self.field.compiled(("watch", self.pieces.switches, self.pieces.triggers), outputs)

    @cached_property
    def jump(self) -> Kernel:
        """The state after the reset, and the derivatives of that and of the arguments in one direction.

        It reads the state, and then the direction: in the state, in time, and in each free parameter.
        """
        program, n = self.field.program, len(self.field.log)

        def outputs() -> list[int]:
            graph, lowering = program.graph, program.lowering
            reset = [
                node if value == x else lowering.logarithm(value) if is_log else lowering.value(value)
                for node, x, value, is_log in zip(
                    program.states, self.pieces.system.states, self.pieces.reset, self.field.log, strict=True
                )
            ]
            inputs = [*program.states, graph.input("t"), *(program.symbols[symbol(p)] for p in self._free)]
            direction = {node: graph.input("x", n + i) for i, node in enumerate(inputs)}
            return [*reset, *directional(graph, [*reset, *self._arguments()], direction)]

        name = ("jump", self.pieces.switches, self.pieces.reset, *self._free)
        return self.field.compiled(name, outputs, 2 * n + 1 + len(self._free))

    @cached_property
    def reset(self) -> Field:
        """The reset as a map."""
        return Field(replace(self.pieces.system, kind="map", equations=self.pieces.reset), self.field.log)

    def parameters(self, own: Array, modes: ArrayLike) -> Array:
        return np.concatenate([own, modes, np.zeros(self.events)])

    def settled(self, t: float, y: Array, parameters: Array) -> Array:
        """The model's parameters with the modes that a state selects. A pass settles one level of them."""
        p = np.zeros(self.watch.parameter_count)
        p[: self.modes.start] = parameters[: self.modes.start]
        for _ in range(self.count):
            arguments = self.watch(t, y, p)[: self.count]
            found = np.where(self.is_floor, np.floor(arguments), np.sign(arguments)) + 0.0
            if np.array_equal(found, p[self.modes]):
                break
            p[self.modes] = found
        return p

    def gaps(self, arguments: Array, modes: Array) -> Array:
        """How far the arguments are above the lower ends of their modes, and then below the upper ends."""
        low = np.where(self.is_floor, modes, np.where(modes < 0, -np.inf, 0.0))
        high = np.where(self.is_floor, modes + 1, np.where(modes > 0, np.inf, 0.0))
        return np.concatenate([arguments - low, high - arguments], axis=-1)
