"""The model as SymPy: exact analysis, claims, and the generation of numeric code."""
