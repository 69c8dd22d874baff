"""Between a diagram and `continuation`: the `request`, its `simulation`, and `watching` it."""
