"""Acting on a learned domain: search, exploration and PDDL."""
