"""`analyze`: the exact analysis of a model, as formulas, as JSON and as a report.

`result` runs `symbolic.analysis` and holds what it found. `theorems` adds global stability, and `formulas`
puts numbers in. `record` writes the JSON. `report` puts together its own sections and those of `threshold`,
`equilibria` and `values`, all through one `writer`.
"""

from dynsys.verbs.analysis.result import Analysis, analyze

__all__ = ["Analysis", "analyze"]
