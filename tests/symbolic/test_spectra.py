"""The conditions on coefficients agree with polynomials built from known roots, borderline ones included."""

import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from symbolic import algebra
from symbolic.claims import spectra
from symbolic.claims.evaluation import Evaluator

_parts = st.integers(-2, 2)
_groups = st.lists(st.tuples(_parts, st.integers(0, 2)), min_size=1, max_size=4)


def _roots(groups):
    return [z for a, b in groups for z in ([complex(a, b), complex(a, -b)] if b else [complex(a)])]


@settings(max_examples=150)
@given(_groups.filter(lambda groups: len(_roots(groups)) <= 5))
def test_conditions_on_coefficients_locate_the_roots(groups):
    roots = _roots(groups)
    a = algebra.product_coefficients([[1, -2 * x, x * x + y * y] if y else [1, -x] for x, y in groups])
    holds = Evaluator({}, rigorous=True).truth
    assert holds(spectra.all_to_the_left(a)) == all(z.real < 0 for z in roots)
    assert holds(spectra.some_to_the_right(a)) == any(z.real > 0 for z in roots)
    assert holds(spectra.all_real(a)) == all(z.imag == 0 for z in roots)
    if len(roots) > 1:
        opposite = [z for k, z in enumerate(roots) for w in roots[:k] if z + w == 0]
        is_hopf = len(opposite) == 1 and opposite[0].imag != 0 and opposite[0].real == 0 and 0 not in roots
        condition, _, squared = spectra.imaginary_pair(a)
        assert holds(condition) == is_hopf
        assert not is_hopf or squared == sympy.Integer(round(opposite[0].imag ** 2))
