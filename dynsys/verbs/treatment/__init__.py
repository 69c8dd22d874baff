"""Mass drug administration against schistosomes, in the stratified worm burden model.

The model is a reconstruction of Gurarie et al. 2015 (Parasites & Vectors 8:529) from the paper's main text.
For a `scenario`, `calibration` draws villages that have the baseline prevalence, or follows the `posterior`
of `egg_counts`. The `programme` treats them and returns a `projection`.
"""

from dynsys.verbs.treatment.programme import mda
from dynsys.verbs.treatment.projection import Projection

__all__ = ["Projection", "mda"]
