"""Deciding claims about a model.

A claim is read (`written`, `names`, `scope`), turned into goals about signs (`kinds`), and then decided
(`decision`): by a proof, by a counterexample that a search finds (`search`) and exact arithmetic checks
(`evaluation`), or not.
"""
