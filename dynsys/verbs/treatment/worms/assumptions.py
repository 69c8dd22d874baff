"""The constants of the model, and the choices that fill the gaps in its published description."""

from dataclasses import dataclass, replace
from typing import Literal

MOST_WORMS = 400
"""The burden of the top stratum. Crowding leaves almost no host near it."""

Rounding = Literal["down", "nearest", "binomial"]
Treatment = Literal["expected", "sampled"]


@dataclass(frozen=True)
class Assumptions:
    """Rates are per year. The defaults are from Table 2 of the paper, unless `describe` lists them."""

    stratum_width: int = 10
    worm_death: float = 0.2
    snail_death: float = 2.6
    prepatency_exit: float = 13.0
    snail_ceiling: float = 26.0
    prepatent_snails: float = 0.35
    shedding_snails: float = 0.02
    baseline_ratio: float = 0.5
    """The baseline egg prevalence of a group that is given none, over that of the sentinel group."""
    efficacy: float = 0.75
    rounding: Rounding = "down"
    treatment: Treatment = "expected"
    population_growth: bool = True
    uncertain_biology: bool = True

    @property
    def strata(self) -> int:
        """The number of strata, counting the uninfected one."""
        return MOST_WORMS // self.stratum_width + 1

    @property
    def snail_force(self) -> float:
        """The force of infection on snails that keeps the baseline shares steady."""
        susceptible = 1 - self.prepatent_snails - self.shedding_snails
        return (self.prepatency_exit + self.snail_death) * self.prepatent_snails / susceptible

    @property
    def patency(self) -> float:
        """The share c of snails leaving prepatency that go on to shed, as the baseline shares require."""
        return self.snail_death * self.shedding_snails / (self.prepatency_exit * self.prepatent_snails)

    def describe(self) -> list[str]:
        """What is assumed where the paper is silent or ambiguous, one sentence each."""
        rounding = {
            "down": "the surviving burden is rounded down to a stratum",
            "nearest": "the surviving burden is rounded to the nearest stratum",
            "binomial": "each stratum's worth of worms survives or dies at random",
        }[self.rounding]
        treated = {
            "expected": "The same share of every stratum is treated (Eq. 7)",
            "sampled": "The treated hosts are drawn at random, without replacement (Eq. 8)",
        }[self.treatment]
        biology = "drawn for each village from gamma laws with the means and SDs"
        return [
            f"Worms arrive and die {self.stratum_width} at a time, up to {MOST_WORMS} per host. Their sexes "
            "are binomial, and the pairs number as many as the rarer sex.",
            f"Parasite biology is {biology if self.uncertain_biology else 'set to the means'} of Table 3, "
            "unless egg counts are given. Its crowding threshold is read as worms, not strata.",
            "The age structure is stable. Newborns are uninfected, and hosts carry their worms into the "
            "next group.",
            "Groups contaminate water in proportion to their size and urine volume, and snail numbers are "
            "fixed. "
            + (
                "Contamination grows with the population, if that grows."
                if self.population_growth
                else "Contamination does not grow with the population."
            ),
            f"The force of infection on snails saturates exponentially, at {self.snail_ceiling:.3g} per "
            "year.",
            f"Snails leave prepatency at {self.prepatency_exit:g} per year. The baseline shares then "
            f"require that {self.patency:.2%} of them shed (the paper gives 5-20%); the others recover.",
            "The transmission coefficients A and B keep their baseline values, and snails respond to "
            "treatment.",
            f"A group with no baseline of its own has {self.baseline_ratio:.3g} times the egg prevalence "
            "of the sentinel group.",
            f"A dose kills {self.efficacy:.0%} of worms at once, and {rounding}.",
            f"{treated}, whoever attended before.",
            "A survey comes before each planned round, from year 0.",
        ]


SETTINGS = {
    "default": Assumptions(),
    "fitted": replace(Assumptions(), snail_ceiling=11.9, baseline_ratio=0.56),
}
"""The study gurarie2015 finds the fitted values by least squares on panel 4A, and checks them each run."""

CAUTIONS = {
    "default": "The model is reconstructed from the main text of Gurarie et al. 2015, without its "
    "supplements. With its defaults it reaches a 2% target some 5 to 9 years sooner, on average, than the "
    "paper's tables: read it as optimistic.",
    "fitted": "The model is reconstructed from the main text of Gurarie et al. 2015. Two unpublished "
    "assumptions are fitted to the paper's Table 4A, so agreement with that table is no reproduction. "
    "This setting is closer than the default to the paper's other tables, and further from its Fig. 6.",
}
