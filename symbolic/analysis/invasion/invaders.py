"""Invasion numbers: the reproduction number of each group of states that is absent at an equilibrium.

If F ≥ 0 and V is a non-singular M-matrix, every mode of F - V decays just where the spectral radius of F·V⁻¹
is below 1, and the leading mode is real (van den Driessche and Watmough 2002, Theorem 2). That one number
then stands for all the Hurwitz conditions of the group, and no Hopf bifurcation can start in it.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import sympy

from symbolic import algebra
from symbolic.algebra.calculus import derivatives
from symbolic.analysis.groundwork.equilibria import rates
from symbolic.analysis.groundwork.numbers import precise
from symbolic.analysis.groundwork.powers import as_root, written_out
from symbolic.analysis.groundwork.setting import Setting
from symbolic.analysis.invasion.infection import Inflows
from symbolic.analysis.invasion.reproduction import NewInfections, infection_matrices, spectral_radius

_MOST_INVADERS = 16


@dataclass(frozen=True)
class InvasionNumber:
    invaders: tuple[sympy.Symbol, ...]
    in_states: sympy.Expr
    """With the residents left as names."""
    formula: sympy.Expr
    block: sympy.Matrix
    """The invaders' part of the Jacobian."""

    @property
    def margin(self) -> sympy.Expr:
        """Positive just where the number is below 1."""
        return 1 - as_root(self.formula)[0]


def invasion_numbers(
    setting: Setting, state: Sequence[sympy.Expr], known: NewInfections
) -> Iterator[InvasionNumber]:
    """Those for which the theorem is proved to hold. `known` are the new infections that R0 counts."""
    system = setting.system
    at = dict(zip(system.states, state, strict=True))
    absent = {x: value for x, value in at.items() if value == 0 and x in setting.nonnegative}
    names = list(absent)
    growth = derivatives([rate for x, rate in zip(at, rates(system), strict=True) if x in absent], names)
    # Residents are small, so that a pool such as N - I - R is positive.
    point = setting.typical | dict.fromkeys(at, precise(1e-9)) | absent
    for places in algebra.diagonal_blocks(setting.as_given(growth.xreplace(absent))):
        group = [names[k] for k in places]
        if len(group) <= _MOST_INVADERS:
            is_known = set(group) <= set(known)
            new = (
                {x: known[x] for x in group} if is_known else Inflows(setting, group, point).new_infections()
            )
            if number := _number(setting, new, absent, at):
                yield number


def _number(
    setting: Setting,
    new: NewInfections,
    absent: Mapping[sympy.Symbol, sympy.Expr],
    at: Mapping[sympy.Symbol, sympy.Expr],
) -> InvasionNumber | None:
    F, V = (setting.as_given(matrix.xreplace(absent)) for matrix in infection_matrices(setting.system, new))
    if not any(F) or (F - V).has(sympy.nan, sympy.zoo) or algebra.determinant(V) == 0:
        return None
    F, V, identity = F.applyfunc(algebra.factor), V.applyfunc(algebra.factor), sympy.eye(V.rows)
    is_map = setting.system.kind == "map"
    transfers = identity - V if is_map else sympy.diag(*V.diagonal()) - V
    present = [x for x in setting.nonnegative if x not in absent]
    facts = [*present, *(room.xreplace(absent) for room in setting.room if room.xreplace(at) != 0)]
    entries = dict.fromkeys([*F, *transfers, *algebra.solve_matrix(V, identity)])
    if not all(setting.sign(e, facts) in (0, 1) or setting.sign(e.xreplace(at)) == 1 for e in entries):
        return None
    radius = spectral_radius(setting, F, V)[1]
    if radius is None:
        return None
    block = (F - V + identity * int(is_map)).xreplace(at)
    formula = written_out(radius, at)
    if radius != formula and not algebra.has_radicals(as_root(formula)[0]) and not formula.is_Add:
        inner, degree = as_root(formula)
        formula = sympy.Pow(algebra.factor(inner), sympy.Rational(1, degree), evaluate=degree == 1)
    return InvasionNumber(tuple(new), radius, setting.as_given(formula), setting.as_given(block))
