"""Deciding claims about a model.

After its `reading`, one of the `kinds` turns a claim into `goals` about signs. `decision` then looks for a
proof, or for a counterexample among `trials`, which `evaluation` checks exactly and `refutation` describes.
Before the verdict stands, the `witness` tests the claim's plain meaning numerically.
"""
