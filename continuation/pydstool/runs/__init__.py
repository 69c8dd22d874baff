"""One run of `pycont`: a `walk` watches it for points and `endings`, and leaves `tracks`."""
