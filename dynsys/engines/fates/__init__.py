"""Where orbits end. `runs` makes a model's starts into orbits, `settling` follows them until the `evidence`
gives each an `outcome`, and `coexistence` groups the outcomes. `stimulus` takes starts to the end of one.
"""
