"""Age groups: how large they are, how fast they turn over, and which biology their worms have."""

from dataclasses import dataclass

import numpy as np

from symbolic.system import Array

Span = tuple[float, float]
"""A value that each village draws uniformly. A fixed value has equal ends."""


def draw_span(span: Span, count: int, rng: np.random.Generator) -> Array:
    """One draw from each of `count` equal parts, shuffled, so that a small ensemble covers the whole span."""
    low, high = span
    return low + (high - low) * (rng.permutation(count) + rng.random(count)) / count


@dataclass(frozen=True)
class Group:
    name: str
    size: float
    """Relative to the other groups."""
    turnover: float
    """Maturation and mortality, per year."""
    urine: float
    """Millilitres per day."""
    biology: str
    """A row of Table 3."""
    baseline: Span | None = None
    """The egg prevalence to use when a scenario gives none."""


@dataclass(frozen=True)
class Demography:
    """Groups from the youngest up, in a population of stable structure that grows at `growth` per year."""

    groups: tuple[Group, ...]
    sentinel: str
    """The group that surveys follow, unless a scenario names another."""
    growth: float = 0.0
    assumed: tuple[str, ...] = ()
    """What the paper leaves open about these groups, one sentence each."""

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(group.name for group in self.groups)

    @property
    def sentinel_index(self) -> int:
        return self.names.index(self.sentinel)

    @property
    def shares(self) -> Array:
        sizes = np.array([group.size for group in self.groups])
        return sizes / sizes.sum()

    @property
    def renewal(self) -> Array:
        """Entrants per member and year: they replace those who leave, and supply the growth."""
        return np.array([group.turnover for group in self.groups]) + self.growth


def _kenya() -> Demography:
    """Under and over 20 years of age. Growth and sizes are the leading eigenpair of the vital rates."""
    births, maturation, child_turnover, adult_turnover = 0.032, 0.05, 0.053, 0.025
    rates, structures = np.linalg.eig([[births - child_turnover, births], [maturation, -adult_turnover]])
    rates = rates.real
    children, adults = np.abs(structures[:, rates.argmax()])
    groups = (
        Group("children", float(children), child_turnover, 1100, "school_age"),
        Group("adults", float(adults), adult_turnover, 1300, "adult"),
    )
    assumed = (
        "In Kenya, those under 20 have the school-age biology of Table 3, and adults die at 0.025 per year."
    )
    return Demography(groups, "children", float(rates.max()), (assumed,))


# Table 2 and section 6 of Gurarie et al. 2015. In Mozambique the groups are 0-8, 9-12 and 13 years or more.
DEMOGRAPHIES = {
    "kenya": _kenya(),
    "mozambique": Demography(
        (
            Group("children", 2.8, 0.14, 700, "child", (0.1, 0.4)),
            Group("school_age", 1, 0.35, 1100, "school_age"),
            Group("adults", 12, 0.026, 1300, "adult", (0.1, 0.4)),
        ),
        "school_age",
        assumed=("In Mozambique, children and adults with no baseline of their own draw one from 10-40%.",),
    ),
}
