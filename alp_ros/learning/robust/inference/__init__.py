"""Which states the robot was in: a filter for each step, and a smoother for the history."""
