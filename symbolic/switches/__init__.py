"""The one description of switches and events, which every integrator reads.

`modes` splits a system into smooth equations and the switches that select among them. `narrow_features` finds
the pulses and poles of what is left, `filippov` the motion along a surface, and `jumps` what breaks tangents.
"""

from symbolic.switches.filippov import Slide, sliding
from symbolic.switches.modes import Switched, split_at_switches

__all__ = ["Slide", "Switched", "sliding", "split_at_switches"]
