"""Algebra on SymPy expressions that knows nothing of models.

`polynomials` and `matrices` do their arithmetic in `fractions`, which is FLINT's: with a dozen parameters
that is far quicker than SymPy's functions of the same names. They raise TooLarge when operands outgrow what a
budget could interrupt, and ZeroDivisionError for a denominator that is zero. `calculus` differentiates, and
`sizes` measures an expression before work is spent on it.
"""

from symbolic.algebra.matrices import (
    characteristic_coefficients,
    characteristic_factors,
    determinant,
    diagonal_blocks,
    null_space,
    null_vector,
    solve_fractions,
    solve_matrix,
)
from symbolic.algebra.polynomials import (
    cancel,
    coefficients,
    divides,
    divisors,
    factor,
    factors,
    from_coefficients,
    has_radicals,
    is_arithmetic,
    is_zero,
    numerator,
    numerator_factors,
    product_coefficients,
    quadratic_roots,
    real_root_enclosures,
    remainder,
    resultant,
    solve_linear,
    square_root,
)

__all__ = [
    "cancel", "characteristic_coefficients", "characteristic_factors", "coefficients", "determinant",
    "diagonal_blocks", "divides", "divisors", "factor", "factors", "from_coefficients", "has_radicals",
    "is_arithmetic", "is_zero", "null_space", "null_vector", "numerator", "numerator_factors",
    "product_coefficients", "quadratic_roots", "real_root_enclosures", "remainder", "resultant",
    "solve_fractions", "solve_linear", "solve_matrix", "square_root",
]  # fmt: skip
