"""Trouble that comes in runs. Each run is one event in time, and teaches nothing of the world."""
