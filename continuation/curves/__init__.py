"""Bifurcation curves in two parameters. Each file gives one defining system and its test functions."""
