"""The built-in model files. The folder is a package so that they are installed with the code."""
