"""Solutions to start from: `seeds` (`roots`, or `simulated` attractors), and the `offshoots` of points."""
