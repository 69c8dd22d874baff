"""The project's own format: TOML files, and dicts laid out like them."""
