"""The report and the record of a delay equation's analysis."""
