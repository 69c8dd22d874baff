"""SBML Levels 2 and 3.

`document` opens a file through libSBML, `mathml` converts its formulas, `network` gathers what is said about
each quantity, and `reader` sorts those into states and parameters. `writer` stands alone.
"""

SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": 86400, "week": 604800, "year": 31536000}
"""The units of time that are read and written by name."""
