"""What all figures share: the `style`, `axes`, and `labels` that cover nothing."""
