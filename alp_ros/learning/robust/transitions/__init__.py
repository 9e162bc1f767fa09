"""p(next state | state, action): rules with their counts, and the search for their conditions."""
