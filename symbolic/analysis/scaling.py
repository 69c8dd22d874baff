"""Parameters that act only through a product, found from the scaling symmetries of the equations.

Multiply each name by its own power of one factor. The equations keep their form if the terms of every sum
gain the same power, which is a linear system for the powers. The products that no such scaling changes are
all that the behaviour can depend on.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy

from symbolic.analysis.groundwork.flows import flows
from symbolic.system import System


@dataclass(frozen=True)
class Products:
    """`parameters` matter only through `products`, once the states in `rescaled` change their units."""

    parameters: tuple[sympy.Symbol, ...]
    products: tuple[sympy.Expr, ...]
    rescaled: tuple[sympy.Symbol, ...]


def parameter_products(system: System, parameters: Sequence[sympy.Symbol]) -> list[Products]:
    """First with the states left as they are, then with rescaling if that saves more parameters."""
    names = [*parameters, *system.states]
    powers = {name: sympy.Dummy() for name in names}
    balances: set[sympy.Expr] = set()
    for state, equation in zip(system.states, system.equations, strict=True):
        if equation != 0:
            balances.add(_power(equation, powers, balances) - powers[state])
    matrix = sympy.linear_eq_to_matrix([*balances, sympy.S.Zero], list(powers.values()))[0]
    found: list[Products] = []
    for columns in (len(parameters), len(names)):
        symmetries = matrix[:, :columns].to_DM().to_field().nullspace().to_Matrix()
        moved = [k for k in range(len(parameters)) if any(symmetries[:, k])] if symmetries.rows else []
        if moved:
            involved = tuple(names[k] for k in moved)
            products = _invariants(system, involved, symmetries[:, moved])
            rescaled = tuple(names[k] for k in range(len(parameters), columns) if any(symmetries[:, k]))
            if not found or len(involved) - len(products) > len(found[0].parameters) - len(found[0].products):
                found.append(Products(involved, products, rescaled))
    return found


def _power(
    expression: sympy.Basic, powers: Mapping[sympy.Symbol, sympy.Expr], balances: set[sympy.Expr]
) -> sympy.Expr:
    """The power of the factor that an expression gains; what must be 0 for that joins `balances`."""
    if not expression.args:
        return powers.get(expression, sympy.S.Zero)
    inner = [_power(part, powers, balances) for part in expression.args]
    if expression.is_Mul:
        return sympy.Add(*inner)
    if expression.is_Add:
        balances.update(power - inner[0] for power in inner[1:])
        return inner[0]
    if expression.is_Pow and expression.exp.is_Rational:
        return expression.exp * inner[0]
    balances.update(inner)
    return sympy.S.Zero


def _invariants(
    system: System, names: Sequence[sympy.Symbol], symmetries: sympy.Matrix
) -> tuple[sympy.Expr, ...]:
    """Independent products that the symmetries keep, preferring those written in the equations."""
    found = (
        flow.as_powers_dict() for equation in system.equations for flow in flows(equation, system.states)
    )
    written = dict.fromkeys(tuple(sympy.S(powers.get(name, 0)) for name in names) for powers in found)
    candidates = [
        sympy.Matrix(powers) for powers in written if any(powers) and all(n.is_Integer for n in powers)
    ]
    basis: list[sympy.Matrix] = []
    for powers in [*candidates, *symmetries.to_DM().nullspace().to_Matrix().tolist()]:
        column = sympy.Matrix(powers)
        if not any(symmetries * column) and sympy.Matrix.hstack(*basis, column).to_DM().rank() > len(basis):
            whole = column / sympy.gcd(list(column))
            basis.append(whole if sum(whole) >= 0 else -whole)
    return tuple(sympy.Mul(*(name**n for name, n in zip(names, powers, strict=True))) for powers in basis)
