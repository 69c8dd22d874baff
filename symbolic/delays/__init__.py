"""Equations with constant delays.

`terms` finds and checks a system's delays. `memory` replaces them by ordinary differential equations, for the
engines that know no other kind. `spectrum` gives the roots of an equilibrium's characteristic equation in
numbers, `characteristic` that equation as formulas, and `crossings` the delays at which stability changes.
"""
