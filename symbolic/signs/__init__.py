"""Exact proofs of signs, identities and inequalities under assumptions, each with its argument.

The prover is sound and incomplete: `None` means "not shown", never "false". A proof covers the real values at
which the assumptions hold and every expression is defined.
"""

from symbolic.signs.defaults import default_assumptions
from symbolic.signs.formulas import Step
from symbolic.signs.prover import prove, sign_of

__all__ = ["Step", "default_assumptions", "prove", "sign_of"]
