"""Where the roots of a polynomial lie, as exact conditions on its coefficients (highest power first).

The analysis needs only the Routh-Hurwitz conditions, for generic parameters. These criteria are built on the
same determinants, but are also exact on the boundary, where a claim is most often false.
"""

from collections.abc import Sequence
from functools import cache
from itertools import combinations

import sympy

from symbolic import algebra
from symbolic.analysis.groundwork.hurwitz import hurwitz_determinants
from symbolic.budget import OutOfBudget
from symbolic.signs.formulas import FALSE, Formula, all_of, any_of, compare

Coefficients = Sequence[sympy.Expr]
_HIGHEST_DEGREE_PAIRED = 5


def _determinants(a: Coefficients) -> list[sympy.Expr]:
    """The Hurwitz determinants, after two ones that stand for those of order -1 and 0."""
    found = [d.replace(sympy.Determinant, algebra.determinant) for d in hurwitz_determinants(a)[:-1]]
    return [sympy.S.One, sympy.S.One, *found]


def all_to_the_left(a: Coefficients) -> Formula:
    """Every root has negative real part and a0 > 0: positive coefficients, and every other Hurwitz
    determinant positive from the last but one down (the Liénard-Chipart criterion).
    """
    alternate = _determinants(a)[:2:-2][::-1]
    return all_of(*(compare(quantity, ">") for quantity in (*a, *alternate) if quantity != 1))


def some_to_the_right(a: Coefficients) -> Formula:
    """Some root has positive real part. None has exactly when no coefficient is negative in the monic
    polynomial, nor in the one whose roots are the sums of its roots in pairs (Routh's first criterion).
    """
    if len(a) == 1:
        return FALSE
    if a[0] == 0:
        return some_to_the_right(a[1:])
    monic = [coefficient / a[0] for coefficient in a[1:]]
    names, sums = _pair_sums(len(monic))
    values = dict(zip(names, monic, strict=True))
    negative = any_of(*(compare(c, "<") for c in (*monic[::-1], *(s.xreplace(values) for s in sums))))
    if a[0].is_Rational:
        return negative
    return any_of(
        all_of(compare(a[0], "!="), negative), all_of(compare(a[0], "=="), some_to_the_right(a[1:]))
    )


def mirrored(a: Coefficients) -> list[sympy.Expr]:
    """The polynomial whose roots are the negatives of these."""
    return [(-1) ** k * coefficient for k, coefficient in enumerate(a)]


@cache
def _pair_sums(degree: int) -> tuple[list[sympy.Dummy], list[sympy.Expr]]:
    """The polynomial of the pair sums, which are the eigenvalues of the companion A's additive compound."""
    if degree > _HIGHEST_DEGREE_PAIRED:
        raise OutOfBudget(f"the characteristic polynomial has a factor of degree {degree}")
    names = [sympy.Dummy() for _ in range(degree)]
    one = sympy.eye(degree)
    A = sympy.Matrix(degree, degree, lambda i, j: -names[j] if i == 0 else int(i == j + 1))
    pairs = list(combinations(range(degree), 2))
    rows = [
        [
            A[p, r] * one[q, s] + A[q, s] * one[p, r] - A[p, s] * one[q, r] - A[q, r] * one[p, s]
            for r, s in pairs
        ]
        for p, q in pairs
    ]
    return names, algebra.characteristic_coefficients(sympy.Matrix(rows))[1:] if pairs else []


def all_real(a: Coefficients) -> Formula:
    """Every root of a monic polynomial is real: the Hankel matrix of its power sums is positive semi-definite
    (Hermite's criterion). Up to degree 3 the determinant, which is the discriminant, is enough."""
    names, minors = _hankel_minors(len(a) - 1)
    values = dict(zip(names, a[1:], strict=True))
    return all_of(*(compare(minor.xreplace(values), ">=") for minor in minors if not minor.is_Rational))


@cache
def _hankel_minors(degree: int) -> tuple[list[sympy.Dummy], list[sympy.Expr]]:
    """The sums of the principal minors of each size, with the power sums from Newton's identities."""
    a = [sympy.S.One, *(sympy.Dummy() for _ in range(degree))]
    sums = [sympy.Integer(degree)]
    for k in range(1, 2 * degree - 1):
        earlier = sum(a[i] * sums[k - i] for i in range(1, min(k, degree + 1)))
        sums.append(sympy.expand(-earlier - (k * a[k] if k <= degree else 0)))
    minors = algebra.characteristic_coefficients(-sympy.Matrix(degree, degree, lambda i, j: sums[i + j]))[1:]
    return a[1:], minors[-1:] if degree <= 3 else minors


def imaginary_pair(a: Coefficients) -> tuple[Formula, sympy.Expr, sympy.Expr]:
    """For a monic polynomial: the condition for roots ±iω with ω > 0, where no other root is zero and no
    other two sum to zero; the determinant D(n-1) that then vanishes; and ω² = an D(n-3)/D(n-2).

    By Orlando's formula D(n-1) is, up to sign, the product of all sums of two roots.
    """
    *_, third, second, vanishing = _determinants(a)
    condition = all_of(compare(vanishing, "=="), compare(a[-1] * third * second, ">"))
    return condition, vanishing, a[-1] * third / second
