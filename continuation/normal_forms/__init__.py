"""Normal-form coefficients from exact derivatives."""
