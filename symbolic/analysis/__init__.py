"""Exact analysis of a system.

`survey` runs the steps under a budget and fills in `findings`. Every step starts from a `setting`: the system
with its conservation laws used up, its values, and what can be proved of signs.

- Formulas for equilibria: `solver`, `equilibria`; where each is feasible and stable: `conditions`, `hurwitz`.
- R0: `flows` and `infection` pick the new infections; `reproduction`, `threshold`; if forced, `floquet`.
- Bifurcations: `branching`, `hopf`, and `critical` for their values in one parameter.
- At the given values: `points`, in the arithmetic of `numbers`.
- Structure: invariant `regions`, and `scaling` symmetries. For display only: `abbreviations`.
"""
