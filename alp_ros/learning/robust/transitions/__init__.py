"""p(next state | state, action): decision trees, outcome counts and durations."""
