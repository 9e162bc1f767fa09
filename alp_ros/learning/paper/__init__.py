"""The `paper` preset: ALP as published, with a module for each of its procedures."""
