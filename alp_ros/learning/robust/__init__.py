"""The default preset: ALP with doubt, evidence and second thoughts, for real noise."""
