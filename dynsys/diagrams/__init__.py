"""Bifurcation diagrams in one and two parameters."""

from dynsys.diagrams.compute import diagram
from dynsys.diagrams.result import Diagram

__all__ = ["Diagram", "diagram"]
