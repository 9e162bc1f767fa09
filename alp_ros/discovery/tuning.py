"""The constants of the search. Those of the score are the learner's."""

EVIDENCE = 10.0
"""The gain in log likelihood that a choice needs, since many are tried."""

FEWEST_STEPS = 40
UNTRIED_SHARE = 0.2
"""A log is too short while more of its steps are the only try of their action at their value."""
MOST_STEPS = 50_000
"""Later steps are not looked at, which bounds the memory."""

MOST_ACTIONS = 100
"""So many of the commonest are told apart."""

CELLS = 24
"""A column's readings are first cut into about this many cells, which are then merged."""
MOST_VALUES = 120
FEWEST_VISITS = 4
"""Fewer readings than this are outliers, and not a value."""
ALIKE = 0.5
"""Two values whose densities overlap more are one, as at under two spreads apart."""
APART = 4.0
"""In spreads. Between nearer values the readings leave no gap."""
MEASURED_TICKS = 20
"""A coarse reading this many ticks from zero is a rounded measurement, and not a flag or a mode."""
SAME_SPREAD = 1.5
"""The noise of a pose's axes differs by less than this factor."""
NEIGHBOURS = 4
"""How many of the nearest values each value is tried with, for a merge."""
CLUSTERED = 1500
"""So many readings are clustered, since that takes the square of their number."""
EM_ROUNDS = 3
SEARCH_ROUNDS = 6

LARGEST = 1e30
"""No sensor measures this much. It is a code for no reading, as the largest float often is."""
ERROR_CODE_SHARE, ERROR_CODE_DISTANCE = 0.02, 1e4
"""So is a reading this many ranges from the rest, where the range omits this share at each end."""
OUTLIER_SHARE = 0.002
"""So many readings at each end do not count towards a column's range."""
FARTHEST = 1e3
"""In ranges. Farther readings are clipped, so that sums of squares keep their precision."""
LEAST_SPREAD = (1e-5, 0.02)
"""The floor of a spread follows the sensor's resolution, within these shares of its range."""
VECTOR_ELEMENTS = 8

GAINS = (0.02, 0.1, 0.4)
"""How much of each residual goes into a drifting offset."""
CREEP_GAINS = ((0.02, 0.0), (0.1, 0.0), (0.4, 0.0), (1.0, 0.0), (0.7, 0.2), (1.0, 1.0))
"""The same for a reading that has no values: into its level, and into its speed."""
GATE = 3.5
"""In spreads. A larger residual is a change of value, and not drift."""

MOST_PARENTS = 3
"""Of a sensor."""
MOST_CONTEXT = 5
"""How many things one action's effect on one variable may depend on."""
TOGETHER = 0.5
"""Two variables are tried as one if either changes with this share of the other's changes."""
RIVALS = 2
"""How many of the likeliest partners or forms get the full score."""
LATCH_ACTIONS = 16
"""So many of the commonest actions are tried as setting or clearing a hidden switch."""
SHARPER = 0.1
"""Drift is tried where taking it out lowers the entropy of a column's histogram by this much."""
EXPLAINED = 0.4
"""The share of the surprise in a variable's changes that a cause must take away."""
