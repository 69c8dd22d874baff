"""Whether a system depends on time or has switches, at the values that its parameters have.

A term counts only if it acts: with `epsilon = 0`, `1 + epsilon*sin(t)` is 1. Parameters named in `varied`
are treated as unknown, so what is concluded holds along a whole diagram.

`values` removes what the values turn off, and `guards` the switches that only fill in a 0/0. `forms`
and `period` judge what is left, and `advice` words the remedy when a term is in the way. `angles` finds the
states in which the equations repeat, as forced ones do in time.
"""

from symbolic.forcing.forms import is_autonomous, require_smooth, without_forcing
from symbolic.forcing.period import forcing_period
from symbolic.forcing.values import SWITCHES

__all__ = ["SWITCHES", "forcing_period", "is_autonomous", "require_smooth", "without_forcing"]
