"""Periodic orbits: free and forced cycles of flows by Radau collocation, and cycles of maps."""
