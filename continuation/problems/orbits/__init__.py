"""Periodic orbits: `cycles` of flows on a `mesh`, cycles of `maps`, and what they share in `periodic`."""
