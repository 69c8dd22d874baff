"""Lyapunov functions: that one never rises, where it rests, and that it keeps orbits in a compact set."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import sympy

from symbolic import algebra
from symbolic.algebra.calculus import derivative, derivatives
from symbolic.algebra.sizes import size
from symbolic.claims.theorems.ground.flow import State, rate_along
from symbolic.claims.theorems.ground.prose import Part, Passage, Rate, phrase, rate_is, say, series, values_of
from symbolic.claims.theorems.ground.sets import Known
from symbolic.claims.theorems.proofs import weights as guesses
from symbolic.signs.formulas import compare, equation

_LINEAR = "a linear Lyapunov function"


@dataclass(frozen=True)
class Function:
    """`shown` is the function in the names of `legend`."""

    value: sympy.Expr
    shown: sympy.Expr
    legend: State
    kind: str


@dataclass(frozen=True)
class Descent:
    """A function that never rises, and expressions that vanish wherever its rate does."""

    function: Function
    steps: tuple[Passage, ...]
    zeros: tuple[sympy.Expr, ...]


def supplied(value: sympy.Expr) -> Function:
    return Function(value, value, {}, "the given function")


def linear(known: Known, hint: State) -> Iterator[Function]:
    for weights in guesses.perron(known, hint):
        if all(map(known.flow.is_positive, weights.values())):
            total = sympy.Add(*(weight * x for x, weight in weights.items()))
            yield Function(total, total, {}, _LINEAR)


def separable(known: Known, hint: State, positive: Collection[sympy.Symbol]) -> Iterator[Function]:
    """Sums of Volterra's terms, and sums of squares, over a group of states that is a flow of its own."""
    flow = known.flow
    for block in (block for block in known.sources if len(block) > 1):
        logged = [x for x in block if hint[x] != 0]
        names = {x: hint[x] if hint[x].is_Atom else flow.name(f"{x}_e") for x in block}
        legend = {names[x]: hint[x] for x in block if names[x] != hint[x]}
        seen = []
        if set(block) <= known.signed and all(x in positive and flow.is_positive(hint[x]) for x in logged):
            for source in (
                guesses.by_linear_program(known, block, hint),
                guesses.by_flows(known, block),
                guesses.by_graph(known, block, hint, logged),
            ):
                for weights in source:
                    if weights not in seen and all(map(flow.is_positive, weights.values())):
                        seen.append(weights)
                        shown = sympy.Add(
                            *(w * guesses.volterra_term(x, names[x]) for x, w in weights.items())
                        )
                        kind = "a Goh-Volterra function" if logged else _LINEAR
                        yield Function(shown.xreplace(legend), shown, legend, kind)
        for weights in guesses.by_graph(known, block, hint, ()):
            if all(map(flow.is_positive, weights.values())):
                shown = sympy.Add(*(w * (x - names[x]) ** 2 for x, w in weights.items()))
                yield Function(shown.xreplace(legend), shown, legend, "a quadratic Lyapunov function")


def descent(known: Known, function: Function, hint: State | None) -> Descent | None:
    flow, V = known.flow, known.flow.name("V")
    value = known.at(function.value)
    if known.is_constant(value):
        return None
    rate = rate_along(value, known.field)
    where = phrase(", where {}", values_of(function.legend)) if function.legend else []
    opening = phrase("Take {}{}.", equation(V, function.shown), where)
    found = _by_means(known, rate, hint, function.legend) if hint and value.has(sympy.log) else None
    if found:
        words, zeros = found
    else:
        rate = min(flow.tidy(rate), algebra.factor(rate), key=size)
        if not known.shows(compare(rate, "<=")):
            return None
        words = phrase("Its rate is {}. Under the assumptions {}.", rate_is(V, rate), compare(Rate(V), "<="))
        zeros = (rate,)
    if not known.defines(value, *(derivative(value, x) for x in known.free)):
        return None
    return Descent(function, (say("{} {}", opening, words),), zeros)


def _by_means(
    known: Known, rate: sympy.Expr, hint: State, legend: State
) -> tuple[list[Part], tuple[sympy.Expr, ...]] | None:
    """The inequality of means, in the form u - 1 - ln u >= 0."""
    flow = known.flow
    centre = {x: hint[x] for x in known.free if x in known.positive and flow.is_positive(hint[x])}
    parts = means, squares, gaps, others = guesses.by_means(flow, rate, centre)
    if not centre or not all(flow.is_nonnegative(-a) for terms in parts for a in terms.values()):
        return None

    def scaled(part: sympy.Expr, by: State = centre) -> sympy.Expr:
        return part / part.xreplace(by)

    def state_of(part: sympy.Expr) -> sympy.Expr:
        return next(x for x in centre if part.has(x))

    signs = [compare(part, ">=") for part in others] + [
        compare(scaled(part), ">") for part in (*means, *gaps)
    ]
    signs += [compare((scaled(w) - 1) * (scaled(w) - scaled(state_of(w))), "<=") for w in gaps]
    if not all(map(known.shows, signs)):
        return None
    # The identity is checked in two halves: the rational parts agree, and the logarithms cancel.
    weighted = [
        *means.items(),
        *((state_of(w), a) for w, a in gaps.items()),
        *((w, -a) for w, a in gaps.items()),
    ]
    rational = [a * (scaled(part) - 1) for part, a in weighted]
    rational += [a * (scaled(x) - 1) ** 2 for x, a in squares.items()] + [
        a * part for part, a in others.items()
    ]
    powers = [(part.as_powers_dict(), a) for part, a in weighted]
    bases = {base for own, _ in powers for base in own}
    logarithms = [sympy.Add(*(a * own.get(base, 0) for own, a in powers)) for base in bases]
    if not all(map(flow.is_zero, [*flow.terms(rate - sympy.Add(*rational)).values(), *logarithms])):
        return None
    if not all(known.shows(compare(scaled(base), ">")) for base in bases):
        return None
    zeros = [
        part - part.xreplace(centre) for part, a in (*squares.items(), *means.items()) if flow.is_positive(-a)
    ]
    zeros += [part for part, a in others.items() if flow.is_positive(-a)]
    names = {
        x: name if legend.get(name := flow.name(f"{x}_e")) == value else value for x, value in centre.items()
    }
    g, u, V = sympy.Function(flow.name("g").name), flow.name("u"), flow.name("V")
    shown = [a * g(scaled(part, names)) for part, a in means.items()]
    shown += [a * (scaled(x, names) - 1) ** 2 for x, a in squares.items()]
    shown += [a * (g(scaled(state_of(w), names)) - g(scaled(w, names))) for w, a in gaps.items()]
    shown += [a * part for part, a in others.items()]
    between = [phrase("{} lies between 1 and {}", scaled(w, names), scaled(state_of(w), names)) for w in gaps]
    words = phrase(
        "Write {}, which is positive except at {}. Collecting terms, in which the logarithms cancel, gives "
        "{}. {}Under the assumptions no coefficient in this sum is positive, so {}, with equality only where "
        "every term vanishes.",
        equation(g(u), u - 1 - sympy.log(u)),
        equation(u, sympy.S.One),
        rate_is(V, sympy.Add(*shown)),
        phrase("Here {}, so the difference in brackets is not negative. ", series(between)) if gaps else [],
        compare(Rate(V), "<="),
    )
    return words, tuple(sorted(zeros, key=lambda zero: len(zero.free_symbols & set(flow.states))))


def logged_states(known: Known, function: Function) -> list[sympy.Symbol]:
    """The states that must be positive for the function to be defined."""
    value = known.at(function.value)
    inside = [log.args[0] for log in value.atoms(sympy.log)] + algebra.divisors([value])
    return [
        x
        for x in known.free
        if any(part.as_independent(*known.free)[1].has(x) and not part.is_Add for part in inside)
    ]


def confined(known: Known, function: Function) -> tuple[list[sympy.Symbol], Passage] | None:
    """The states that a bound on the function keeps bounded. It also keeps the logged ones away from zero."""
    V = known.flow.name("V")
    value, logged = known.at(function.value), logged_states(known, function)
    held = [x for x in known.free if value.has(x)]
    if not (_is_definite_form(known, value, held) or _is_sum_of_wells(known, value, held, logged)):
        return None
    edge = phrase(", or as {} tends to 0", series(logged, " or ")) if logged else []
    words = (
        "The function {} is bounded below, and tends to infinity as {} grows in size{}. As it never rises "
        f"along an orbit, {'neither can' if logged else 'that cannot'} happen."
    )
    return held, say(words, V, series(held, " or "), edge)


def _is_definite_form(known: Known, value: sympy.Expr, held: list[sympy.Symbol]) -> bool:
    hessian = derivatives([derivative(value, x) for x in held], held).applyfunc(known.flow.tidy)
    if hessian.has(*held):
        return False
    return all(known.flow.is_positive(algebra.determinant(hessian[:k, :k])) for k in range(1, len(held) + 1))


def _is_sum_of_wells(
    known: Known, value: sympy.Expr, held: list[sympy.Symbol], logged: list[sympy.Symbol]
) -> bool:
    """Whether it is a sum of functions of one state each, which rise without bound at both ends, and of a
    part that is not negative."""
    flow, pieces, rest = known.flow, dict.fromkeys(held, sympy.S.Zero), []
    for term in _summands(value, held):
        if len(own := term.free_symbols & set(held)) == 1:
            pieces[own.pop()] += term
        elif own:
            rest.append(term)
    if rest and not known.shows(compare(sympy.Add(*rest), ">=")):
        return False
    for x, piece in pieces.items():
        # The slope is a sum of powers of x. Its highest and its lowest decide what happens at the two ends.
        slope = {p.as_coeff_exponent(x): a for p, a in flow.terms(derivative(piece, x)).items()}
        if not slope or not all(unit == 1 and power.is_Integer for unit, power in slope):
            return False
        powers = {power: a for (_, power), a in slope.items()}
        top, bottom = max(powers), min(powers)
        if top < 0 or not flow.is_positive(powers[top]) or (x not in known.signed and top % 2 == 0):
            return False
        if (x in logged or bottom < 0) and not (
            x in logged and bottom < 0 and flow.is_positive(-powers[bottom])
        ):
            return False
    return True


def _summands(value: sympy.Expr, states: list[sympy.Symbol]) -> Iterator[sympy.Expr]:
    for term in sympy.Add.make_args(value):
        weight, part = term.as_independent(*states, as_Add=False)
        if part.is_Add:
            yield from (weight * inner for inner in _summands(part, states))
        else:
            yield term
