"""Claims about where the eigenvalues of an equilibrium lie: stability, saddles and Hopf points."""

from dataclasses import replace
from itertools import accumulate, combinations

import sympy

from symbolic import algebra
from symbolic.algebra.calculus import derivative, derivatives
from symbolic.analysis.groundwork.equilibria import rates
from symbolic.analysis.groundwork.hurwitz import to_half_plane
from symbolic.claims import spectra
from symbolic.claims.goals import Claim, Goal, Point, Words
from symbolic.claims.kinds.common import compared, conditional, named
from symbolic.claims.kinds.equilibria import at_rest
from symbolic.claims.kinds.linearization import (
    eigenvalues_at,
    eigenvalues_described,
    factors_described,
    jacobian_at,
    merged_jacobian,
    named_factors,
)
from symbolic.claims.reading.scope import Scope
from symbolic.claims.reading.written import Entry
from symbolic.signs import prove
from symbolic.signs.formulas import Formula, Step, all_of, any_of, compare, mapped, to_sympy
from symbolic.transformations.conservation import conservation_laws

_SMALLEST_BY_MINORS = 4
_LARGEST_BY_ALL_MINORS = 6
_ALONG_THE_BRANCH = "As the parameter varies, the equilibrium moves with the velocity"
_COOPERATIVE = (
    "One diagonal block of the Jacobian has no negative coupling, so the principal minors of its "
    "negative decide its stability. It is left out of the characteristic polynomial. Its states are"
)
_NEUTRAL = (
    "An eigenvalue is neutral at all parameter values, as on a line of equilibria, and none grows at the "
    'point found. The linearisation cannot decide stability here; a claim with "unstable" can be decided.'
)


class _Spectrum:
    """The factors of the characteristic polynomial at the equilibrium that an entry names.

    Each conserved total adds a neutral eigenvalue that says nothing about the dynamics, and is left out.
    """

    def __init__(self, entry: Entry, scope: Scope, *, by_minors: bool = False) -> None:
        self._entry, self._scope = entry, scope
        self._state, self._at_rest, self._is_real = at_rest(entry.subject, scope)
        self.matrix = jacobian_at(self._state, entry.subject, scope)
        scope.take_reality()
        self.is_map = scope.model.kind == "map"
        self._method: list[Step] = []
        self.minors: list[list[sympy.Expr]] = []
        self.growing: list[Formula] = []
        """For each block that is left to its minors, when one of its eigenvalues grows."""
        rest = self._without_cooperative_blocks() if by_minors and not self.is_map else self.matrix
        self.factors, self._values = named_factors(algebra.characteristic_factors(rest), scope)
        self._method += factors_described(self.factors, self._values, scope) if self.factors else []
        self.neutral = [1, -1 if self.is_map else 0]
        self._totals: list[sympy.Expr] = []
        for law in conservation_laws(scope.system, [1.0] * len(self._state)):
            if self.neutral in self.factors:
                self._totals.append(law.expression)
                self.factors.remove(self.neutral)
                text = f"One eigenvalue {-self.neutral[1]} is left out, since this total is conserved:"
                self._method.append(Step(text, law.expression))

    def _without_cooperative_blocks(self) -> sympy.Matrix:
        """Set aside each large block with no negative coupling, such as the infected states of an epidemic.

        Its leading eigenvalue is real, and has the sign that its minors give (the theory of M-matrices).
        """
        kept = []
        for rows in algebra.diagonal_blocks(self.matrix):
            if minors := self._cooperative_minors(self.matrix.extract(rows, rows)):
                self.minors.append(minors)
                states = sympy.Tuple(*(self._scope.model.states[i] for i in rows))
                self._method += [
                    Step(_COOPERATIVE, states),
                    Step("The leading ones are", sympy.Tuple(*minors), 1),
                ]
            else:
                kept += rows
        return self.matrix.extract(kept, kept)

    def _cooperative_minors(self, block: sympy.Matrix) -> list[sympy.Expr] | None:
        if block.rows < _SMALLEST_BY_MINORS:
            return None
        couplings = [e for (i, j), e in block.todok().items() if i != j]
        assumed = [self._scope.assumptions(block.free_symbols)]
        is_irreducible = prove(all_of(*(compare(e, ">") for e in couplings)), assumed)
        if not is_irreducible and (
            block.rows > _LARGEST_BY_ALL_MINORS
            or not prove(all_of(*(compare(e, ">=") for e in couplings)), assumed)
        ):
            return None
        *proper, whole = [algebra.determinant(-block[:k, :k]) for k in range(1, block.rows + 1)]
        if whole == 0:
            return None
        if is_irreducible:
            self.growing += [compare(whole, "<"), *(compare(minor, "<=") for minor in proper)]
        else:
            subsets = (list(s) for k in range(block.rows, 0, -1) for s in combinations(range(block.rows), k))
            self.growing += [compare(algebra.determinant(-block.extract(s, s)), "<") for s in subsets]
        return [*proper, whole]

    def crossing_speed(self, vanishing: sympy.Expr, parameter: sympy.Symbol) -> sympy.Expr:
        """How the determinant that vanishes at a Hopf point changes along the branch of equilibria.

        A state that is at rest only for some values of the parameter p is no formula for its branch. That
        moves with the velocity v for which J v + ∂f/∂p = 0, and which changes no conserved total.
        """
        scope, state = self._scope, self._state
        system, rest = scope.system, sympy.Matrix(rates(scope.system))
        if all(algebra.is_zero(rate.xreplace(state)) for rate in rest):
            return algebra.factor(self.written_out(vanishing)).diff(parameter)
        totals = derivatives(self._totals, system.states)
        pinned = self.matrix - int(self.is_map) * sympy.eye(len(state)) + totals.T * totals
        velocity = algebra.solve_matrix(pinned, -derivatives(list(rest), [parameter]).xreplace(state))
        jacobian, step = merged_jacobian(system), sympy.Dummy()
        change = sympy.zeros(len(state))
        for variable, speed in zip((parameter, *system.states), (1, *velocity), strict=True):
            change += speed * derivatives(list(jacobian), [variable]).reshape(*jacobian.shape).xreplace(state)
        a = algebra.characteristic_coefficients(self.matrix + step * change)
        for _ in self._totals:
            a = list(accumulate(a))[:-1] if self.is_map else a[:-1]
        a = to_half_plane(a) if self.is_map else a
        _, moved, _ = spectra.imaginary_pair([coefficient / a[0] for coefficient in a])
        speed = algebra.factor(derivative(moved, step).xreplace({step: sympy.S.Zero}))
        self._method.append(Step(_ALONG_THE_BRANCH, sympy.Tuple(*velocity)))
        return speed

    def written_out(self, expression: sympy.Expr) -> sympy.Expr:
        """An expression in the named coefficients, in the parameters. The report keeps to the names."""
        value = expression.xreplace(self._values)
        if value != expression:
            self._scope.labels[value] = expression
        return value

    def in_half_plane(self) -> list[list[sympy.Expr]]:
        """The factors; for a map, with the unit disc first turned into the left half plane."""
        return [to_half_plane(factor) for factor in self.factors] if self.is_map else self.factors

    def claim(self, words: Words, criterion: str, formula: Formula, *more: Goal) -> Claim:
        """That the equilibrium has a property, which by a named criterion is the formula."""
        if self.is_map:
            criterion += " (after z = (1 + s)/(1 - s), where it is about the unit circle)"
        holds = all_of(self._is_real, mapped(formula, self.written_out))
        prerequisites = [replace(goal, is_prerequisite=True) for goal in self._at_rest]
        claim = Claim(
            [*named(self._entry.subject, self._scope), *words],
            [*prerequisites, Goal("The criterion is met", holds), *(replace(g, premise=holds) for g in more)],
            [*self._method, Step(f"By {criterion}, the claim's property is", to_sympy(holds))],
            at_point=lambda point: eigenvalues_described(self.matrix, point),
        )
        return conditional(claim, self._entry, self._scope)


def stable(entry: Entry, scope: Scope) -> Claim:
    spectrum = _Spectrum(entry, scope, by_minors=True)
    by_minors = (compare(minor, ">") for minors in spectrum.minors for minor in minors)
    formula = all_of(*map(spectra.all_to_the_left, spectrum.in_half_plane()), *by_minors)
    claim = spectrum.claim([" is linearly stable"], "the Liénard-Chipart criterion", formula)

    def doubt(point: Point) -> str:
        roots = eigenvalues_at(spectrum.matrix, point)
        grows = any(abs(z) > 1 + 1e-14 if spectrum.is_map else z.real > 0 for z in roots)
        return "" if grows else _NEUTRAL

    return replace(claim, doubt=doubt) if spectrum.neutral in spectrum.factors else claim


def unstable(entry: Entry, scope: Scope) -> Claim:
    spectrum = _Spectrum(entry, scope, by_minors=entry.kind == "unstable")
    factors = spectrum.in_half_plane()
    formula = any_of(*map(spectra.some_to_the_right, factors), *spectrum.growing)
    if entry.kind == "unstable":
        return spectrum.claim([" is linearly unstable"], "Routh's criterion", formula)
    decays = any_of(*(spectra.some_to_the_right(spectra.mirrored(factor)) for factor in factors))
    return spectrum.claim([" is a saddle"], "Routh's criterion", all_of(formula, decays))


def real_eigenvalues(entry: Entry, scope: Scope) -> Claim:
    spectrum = _Spectrum(entry, scope)
    formula = all_of(*map(spectra.all_real, spectrum.factors))
    return spectrum.claim([" has only real eigenvalues"], "Hermite's criterion", formula)


def hopf(entry: Entry, scope: Scope) -> Claim:
    spectrum = _Spectrum(entry, scope)
    a = algebra.product_coefficients(spectrum.in_half_plane())
    if len(a) < 3:
        raise entry.subject.error(
            "a pair of eigenvalues needs two independent states, and the model has fewer."
        )
    formula, vanishing, squared = spectra.imaginary_pair([coefficient / a[0] for coefficient in a])
    if spectrum.is_map:
        formula = all_of(compare(a[0], "!="), formula)
    boundary = "unit circle" if spectrum.is_map else "imaginary axis"
    words: Words = [f" has a complex pair of eigenvalues on the {boundary}"]
    more = []
    if "frequency" in entry.keys:
        if spectrum.is_map:
            raise entry.keys["frequency"].error(
                'this is for flows. For a map, state the pair with "eigenvalue".'
            )
        frequency = scope.expression(entry.keys["frequency"])
        more.append(compared("The square of the frequency", frequency**2, spectrum.written_out(squared)))
        more.append(Goal("The frequency is positive", compare(frequency, ">")))
        words += [", of frequency ", scope.names.shown(entry.keys["frequency"]), ","]
    if "in" in entry.keys:
        parameter = scope.variable(entry.keys["in"])
        speed = spectrum.crossing_speed(vanishing, parameter)
        more.append(Goal("The pair crosses with non-zero speed", compare(speed, "!=")))
        words += [" that crosses it as ", parameter, " varies,"]
    return spectrum.claim(words, "Orlando's formula", formula, *more)
