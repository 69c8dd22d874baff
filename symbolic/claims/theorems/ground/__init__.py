"""What every global proof stands on.

A `flow` is the equations with what is assumed of their parameters. Its `domain` is a region that no orbit
leaves, `bounds` shows that orbits are bounded there, and `sets` holds what is known of an invariant set in
it. A proof is written in `prose`.
"""
