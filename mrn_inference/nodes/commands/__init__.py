"""Velocity commands: `driver` sends them, and in a simulation `base` takes them."""
