"""Linear algebra, spectra and geometry that know nothing of models."""
