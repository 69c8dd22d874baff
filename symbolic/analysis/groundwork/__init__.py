"""What every step starts from: the `setting`, its `equilibria`, and arithmetic at the given values."""
