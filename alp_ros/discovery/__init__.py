"""Finds the variables, their domains and each sensor's parents, from a log alone."""
