"""Bifurcation curves in two parameters. Each file gives one defining system and its test functions.

All derive from `curve`: `fold`, `branching` and `flip` for a real eigenvalue or multiplier, and `hopf` and
`torus` for a complex `pair`.
"""
