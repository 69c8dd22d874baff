"""The compiled equations of a flow between two switches."""

from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
import sympy

from dynsys.engines.integration.run import Mask
from symbolic.codegen import Field, Kernel
from symbolic.codegen.graphs.lowering import Rescaled
from symbolic.switches import Slide, Switched, sliding, split_at_switches
from symbolic.system import System


class Equations:
    """The kernels for one choice of logarithms and of sliding surfaces."""

    def __init__(self, switched: Switched, log: Mask) -> None:
        self.switched = switched
        self.field = Field(switched.system, log)
        self.is_floor = np.array([switch.is_floor for switch in switched.switches], bool)
        self.landmark_is_floor = np.array([landmark.is_floor for landmark in switched.landmarks], bool)

    @cached_property
    def switches(self) -> Kernel:
        return self.field.kernel(
            s.argument if s.is_floor else Rescaled(s.argument) for s in self.switched.switches
        )

    @cached_property
    def landmarks(self) -> Kernel:
        return self.field.kernel(landmark.argument for landmark in self.switched.landmarks)

    @cached_property
    def barriers(self) -> Kernel:
        return self.field.kernel(self.switched.barriers)

    @cached_property
    def triggers(self) -> Kernel:
        return self.field.kernel(self.switched.triggers)

    @cached_property
    def tests_equality(self) -> bool:
        return any(trigger.has(sympy.Eq) for trigger in self.switched.triggers)


class Variants:
    """All the forms of one system's equations that have been needed so far."""

    def __init__(self, system: System) -> None:
        self._switched: dict[tuple[Slide, ...], Switched] = {(): split_at_switches(system)}
        self._compiled: dict[tuple[bytes, tuple[Slide, ...]], Equations] = {}

    def switched(self, slides: tuple[Slide, ...] = ()) -> Switched:
        if slides not in self._switched:
            self._switched[slides] = sliding(self.switched(slides[:-1]), slides[-1])
        return self._switched[slides]

    def compiled(self, log: Mask, slides: tuple[Slide, ...] = ()) -> Equations:
        key = (log.tobytes(), slides)
        if key not in self._compiled:
            self._compiled[key] = Equations(self.switched(slides), log)
        return self._compiled[key]


_variants: WeakKeyDictionary[System, Variants] = WeakKeyDictionary()


def variants_of(system: System) -> Variants:
    """Remembered, because fitting integrates one system thousands of times."""
    if system not in _variants:
        _variants[system] = Variants(system)
    return _variants[system]
