"""Matplotlib drawing of results. It takes arrays and labels, and computes nothing."""
