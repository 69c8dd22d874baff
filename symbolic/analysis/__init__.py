"""Exact analysis of a system: `steps` runs each step under a budget, and fills in `findings`."""
