"""Exact proofs of signs, identities and inequalities under assumptions, each with its argument.

The prover is sound and incomplete: `None` means "not shown", never "false". A proof covers the real values at
which the assumptions hold and every expression is defined.

A statement is one of the `formulas`. The `prover` denies it, has `functions` reduce the denial to rational
conditions, and has `elimination` find a contradiction among their `polynomials`. `shortcuts` come first
where they apply; `smt` checks what is settled and takes what is left. `defaults` says what is assumed of a
model's parameters.
"""

from symbolic.signs.defaults import default_assumptions
from symbolic.signs.formulas import Step
from symbolic.signs.prover import prove

__all__ = ["Step", "default_assumptions", "prove"]
