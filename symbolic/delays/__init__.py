"""Equations with constant delays.

`terms` finds and checks a system's delays. `memory` replaces them by ordinary differential equations, for the
engines that know no other kind. `characteristic` and `crossings` treat an equilibrium's stability exactly.
"""
