"""A `plan` says what to compute. Its `cells` are cut into `tiles` and handed to `workers`."""
