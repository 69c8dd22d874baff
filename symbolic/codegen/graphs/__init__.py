"""`lowering` turns expressions into a `graph`, and `derivatives` differentiates it."""
