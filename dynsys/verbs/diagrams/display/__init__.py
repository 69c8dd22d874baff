"""A diagram as text and as a figure."""
