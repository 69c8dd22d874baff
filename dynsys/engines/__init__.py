"""Numerical work in time: `integration` moves orbits, and `fates` says where they end."""
