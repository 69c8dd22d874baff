"""Two engines' diagrams side by side."""
