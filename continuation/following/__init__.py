"""The `follower` and its `corrector`, what it watches for on each `segment`, and the `atlas` of paths."""
