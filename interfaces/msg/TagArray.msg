# For the simulated depot: every tag that a reader hears now.

Tag[] tags
