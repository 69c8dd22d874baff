"""The regions of a diagram in two parameters: where the same things attract.

`cutting` makes pieces of the box, `sampling` simulates in them, and `finding` joins like pieces.
A `region` is the result, and `text` prints it.
"""
