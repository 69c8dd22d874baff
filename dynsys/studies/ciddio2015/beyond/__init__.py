"""The sections that go beyond the paper: annual `treatment`, and a fixed `latency`."""
