"""The `likelihood` of the `observations`, given the model's `prediction` for some `unknowns`."""
