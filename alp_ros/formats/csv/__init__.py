"""CSV logs as people save them, and states.csv."""
