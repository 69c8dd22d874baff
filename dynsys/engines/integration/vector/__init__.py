"""The steppers for one orbit in each lane of the CPU's vectors. They call the model's `rates` by address.

No operation mixes lanes, so an orbit's digits do not depend on its lane or its neighbours.
"""
