"""An endemic equilibrium that has no closed form, written through the amount of infection, as papers do.

The solver leaves whichever unknown is cheapest. Here one infected compartment is held as if it were a
parameter, one equation is set aside, and the others are solved. The equation set aside then gives the
polynomial.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from random import Random

import sympy

from symbolic import algebra
from symbolic.analysis.groundwork.equilibria import rates
from symbolic.analysis.groundwork.flows import population_sizes
from symbolic.analysis.groundwork.numbers import specialized
from symbolic.analysis.groundwork.setting import Setting
from symbolic.analysis.groundwork.solver import Solution, Solver
from symbolic.analysis.invasion.reproduction import Invasion
from symbolic.budget import OutOfBudget

_EFFORT = 6_000
_MOST_COMPARTMENTS_TRIED = 3


def in_prevalence(setting: Setting, solution: Solution, invasion: Invasion) -> Solution:
    """The same equilibria as the roots of a polynomial in an infected state, if that can be done."""
    states = setting.reduced.states
    infected = [x for x in invasion.infected if x in states and solution.state[states.index(x)] != 0]
    is_rational = all(rate.is_rational_function(*states) for rate in rates(setting.reduced))
    if solution.polynomial() is None or solution.free or not is_rational:
        return solution
    contacts = sympy.Add(*invasion.new_infections.values())
    infectious = [
        x for x in infected if invasion.F.col(invasion.infected.index(x)).values() and contacts.has(x)
    ]
    infectious.sort(key=lambda x: not x.name.upper().startswith("I"))
    entered = [x for x in infected if invasion.new_infections[x] != 0]
    for held in infectious[:_MOST_COMPARTMENTS_TRIED]:
        if solution.unknowns == (held,):
            break
        for aside in dict.fromkeys([*entered[:1], held]):
            with suppress(OutOfBudget, ZeroDivisionError):
                for form in _forms(setting, solution, held, aside):
                    if _describe_the_same(setting, solution, form):
                        return form
    return solution


def _forms(
    setting: Setting, solution: Solution, held: sympy.Symbol, aside: sympy.Symbol
) -> Iterator[Solution]:
    states = setting.reduced.states
    absent = {x: value for x, value in setting.at(solution.state).items() if value == 0}
    rate_of = {x: rate.xreplace(absent) for x, rate in zip(states, rates(setting.reduced), strict=True)}
    totals = {total: sympy.Dummy(real=True) for total in population_sizes(list(rate_of.values()), states)}
    equations = [rate.xreplace(totals) for x, rate in rate_of.items() if x != aside]
    for total, name in totals.items():
        # The balance of a whole population fixes its size without the terms of infection.
        balance = algebra.cancel(sympy.Add(*(rate_of[x] for x in total.args)))
        member = next(x for x in states if x in total.args and x != held)
        equations.append(balance.xreplace({member: name - (total - member)}))
    unknowns = [*(x for x in states if x != held and x not in absent), *totals.values()]
    for found in Solver(unknowns, _EFFORT).solutions(equations):
        if found.is_closed_form and not found.free:
            at = absent | {held: held} | dict(zip(unknowns, found.state, strict=True))
            state = tuple(at[x] for x in states)
            for part in algebra.numerator_factors(rate_of[aside].xreplace(totals).xreplace(at)):
                yield replace(solution, state=state, unknowns=(held,), equations=(part,))


def _describe_the_same(setting: Setting, first: Solution, second: Solution) -> bool:
    """Two irreducible polynomials of one degree do if each root of the first gives a root of the second.

    That is an identity between rational functions, so it is tested exactly at one random point.
    """
    if len(second.polynomial() or ()) != len(first.polynomial() or ()):
        return False
    generator = Random(0)
    values = {name: sympy.Rational(generator.randrange(10**8, 10**9), 10**8) for name in setting.parameters}
    at = setting.at([specialized(value, values) for value in first.state])
    gaps = [*second.equations, *(x - value for x, value in setting.at(second.state).items())]
    polynomial = specialized(first.equations[0], values)
    return all(algebra.divides(polynomial, specialized(gap, values).xreplace(at)) for gap in gaps)
