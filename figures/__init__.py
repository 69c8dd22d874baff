"""Matplotlib drawing of results. It takes arrays and labels, and computes nothing.

`style` holds the look that all figures share, and `labels` places names where they cover nothing. Each other
module draws one kind of result; `prevalence` and `worm_burden` serve the studies.
"""
