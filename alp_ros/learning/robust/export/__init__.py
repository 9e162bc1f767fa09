"""From the probabilistic model to a planning domain."""
