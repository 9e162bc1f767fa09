"""What is known: variables, formulas, constraints, rules and densities."""
