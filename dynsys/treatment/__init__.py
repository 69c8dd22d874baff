"""Mass drug administration against schistosomes, in the stratified worm burden model.

The model is a reconstruction of Gurarie et al. 2015 (Parasites & Vectors 8:529) from the paper's main text.
Time is in years. Arrays run over villages, then age groups from the youngest, then strata of worm burden.

A `scenario` chooses the `assumptions` and the `demography`. `calibration` draws `villages` whose `stationary`
state has the baseline prevalence, or follows the `posterior` of `egg_counts` under the parasite's `biology`.
The `programme` alternates `rounds` with `stepping` the `equations`, and returns a `projection`. `duration`
and `breakpoints` give the tables and the loop gain of the study gurarie2015.
"""

from dynsys.treatment.programme import mda
from dynsys.treatment.projection import Projection

__all__ = ["Projection", "mda"]
