"""Simulated and replayed time: when it starts, how fast it runs, and which poses are due."""
