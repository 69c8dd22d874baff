"""Following solutions as parameters change: one path follower, many defining systems."""
