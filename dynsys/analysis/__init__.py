"""`analyze`: the exact analysis of a model, as formulas, as JSON and as a report."""

from dynsys.analysis.result import Analysis, analyze

__all__ = ["Analysis", "analyze"]
