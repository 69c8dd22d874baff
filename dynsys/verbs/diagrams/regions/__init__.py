"""The regions of a diagram in two parameters: where the same things attract.

`cutting` makes pieces of the box, `sampling` simulates in them, `finding` joins like pieces, and `naming`
describes them. A `region` is the result, and `text` prints it.
"""
