import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest
import sympy
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from symbolic import algebra
from symbolic.budget import OutOfBudget, within

x, y, z = sympy.symbols("x y z", real=True)
TERMS = st.lists(st.tuples(st.integers(-3, 3), *[st.integers(0, 2)] * 3), min_size=1, max_size=4)
POLYNOMIALS = TERMS.map(lambda terms: sum(c * x**i * y**j * z**k for c, i, j, k in terms))


def forever():
    while True:
        with suppress(Exception):
            sum(range(100))


def test_work_that_finishes_returns_its_result_and_its_errors():
    assert within(30, lambda: 42) == 42
    with pytest.raises(ZeroDivisionError):
        within(30, lambda: 1 / 0)


def test_a_budget_stops_work_that_catches_exceptions():
    with pytest.raises(OutOfBudget):
        within(0.05, forever)


@pytest.mark.parametrize("fallback", [lambda: "a wrong answer", lambda: 1 / 0])
def test_work_that_swallows_the_interruption_gives_neither_a_result_nor_its_own_error(fallback):
    def careless():
        with suppress(BaseException):
            forever()
        return fallback()

    with pytest.raises(OutOfBudget):
        within(0.05, careless)


def test_an_interruption_lost_in_a_finalizer_is_repeated_and_only_other_errors_are_printed(monkeypatch):
    class Finalized:
        def __init__(self, finalizer):
            self.finalizer = finalizer

        def __del__(self):
            self.finalizer()

    def work():
        Finalized(forever)
        forever()

    printed = []
    monkeypatch.setattr(sys, "unraisablehook", lambda unraisable: printed.append(unraisable.exc_type))
    with pytest.raises(OutOfBudget):
        within(0.05, work)
    Finalized(lambda: 1 / 0)
    assert printed == [ZeroDivisionError]


def test_a_budget_works_off_the_main_thread():
    with ThreadPoolExecutor(1) as pool, pytest.raises(OutOfBudget):
        pool.submit(within, 0.05, forever).result()


def test_an_inner_budget_does_not_swallow_the_outer_one():
    def persistent():
        while True:
            with suppress(OutOfBudget):
                within(1000, forever)

    with pytest.raises(OutOfBudget):
        within(0.05, persistent)
    assert within(30, lambda: sum(range(3_000_000))) > 0


def test_operands_too_large_for_one_uninterruptible_call_are_refused():
    with pytest.raises(OutOfBudget, match="too large"):
        algebra.factor(sum(sympy.symbols("a:30")) ** 30 + 1)


@settings(max_examples=30)
@given(POLYNOMIALS, POLYNOMIALS, POLYNOMIALS)
def test_factoring_keeps_the_value(a, b, c):
    assume(c != 0)
    assert sympy.cancel(algebra.factor(a * b / c + b) - (a * b / c + b)) == 0


@settings(max_examples=20)
@given(POLYNOMIALS, POLYNOMIALS)
def test_the_resultant_agrees_with_sympy(a, b):
    a, b = sympy.expand(a + x**3), sympy.expand(b + x**3 + 1)
    assert sympy.expand(algebra.resultant(a, b, x) - sympy.resultant(a, b, x)) == 0


def test_powers_of_a_root_or_an_exponential_are_known_to_be_related():
    assert algebra.is_zero((1 + sympy.sqrt(x)) ** 2 - 1 - x - 2 * sympy.sqrt(x))
    assert algebra.is_zero((sympy.exp(x) + 1) * (sympy.exp(x) - 1) - sympy.exp(2 * x) + 1)
    assert not algebra.is_zero(sympy.sqrt(x**2 + y**2) - x - y)


def test_budget_ends_while_inner_budgets_are_starting():
    def work():
        while True:
            within(1, lambda: None)

    for _ in range(10):
        with pytest.raises(OutOfBudget):
            within(0.02, work)
