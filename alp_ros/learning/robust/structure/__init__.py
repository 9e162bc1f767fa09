"""Which values there are: one score, and the moves that try to raise it."""
