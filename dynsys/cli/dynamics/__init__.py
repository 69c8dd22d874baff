"""The commands that follow orbits or solutions."""
