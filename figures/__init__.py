"""Matplotlib drawing of results, one kind to a module. It takes arrays and labels, and computes nothing."""
