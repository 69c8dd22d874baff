"""Where equilibria are feasible and stable, and where they bifurcate."""
