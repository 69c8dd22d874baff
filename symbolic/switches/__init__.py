"""What an integrator must know in order not to step over a discontinuity or a narrow pulse.

`modes` splits a system into smooth equations and the switches that select among them. `narrow_features` finds
the pulses and poles of what is left, and `filippov` gives the motion along a switching surface.
"""

from symbolic.switches.filippov import Slide, sliding
from symbolic.switches.modes import Switched, split_at_switches

__all__ = ["Slide", "Switched", "sliding", "split_at_switches"]
