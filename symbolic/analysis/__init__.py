"""Exact analysis of a system. Each module derives one kind of result; `survey` runs them all."""
