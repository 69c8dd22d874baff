"""Many `orbits` at once: the `scheduler` of an `engine` feeds them through the lanes of a `machine`."""
