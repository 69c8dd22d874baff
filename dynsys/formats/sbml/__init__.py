"""SBML Levels 2 and 3."""
