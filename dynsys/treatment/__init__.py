"""Mass drug administration against schistosomes, in the stratified worm burden model.

The model is a reconstruction of Gurarie et al. 2015 (Parasites & Vectors 8:529) from the paper's main text.
Time is in years. Arrays run over villages, then age groups from the youngest, then strata of worm burden.
"""

from dynsys.treatment.programme import mda
from dynsys.treatment.projection import Projection

__all__ = ["Projection", "mda"]
