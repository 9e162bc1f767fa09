"""The default preset: ALP as a hidden Markov model with structure learning, for real noise."""
