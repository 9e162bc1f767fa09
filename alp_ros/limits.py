"""Bounds on input, set well above real use, so that a runaway file is refused quickly."""

CONFIG_BYTES = 32 * 2**20
CONFIG_ITEMS = 1_000_000  # keys and values, and the characters of formulas, which cost as much
YAML_ALIASES = 1_000
FORMULA_DEPTH = 20
QUANTIFIER_DEPTH = 3  # each one multiplies the work by its domain's size
LARGEST_NUMBER = 1e100  # its square is still an ordinary float
NAME_LENGTH = 200
VARIABLES = 200
SOLVER_BRANCHES = 5_000  # to find a state that meets a config's constraints
SOLVER_EFFORT = 1_000_000  # comparisons looked at, in all the checks of one config
VALUES_IN_A_DOMAIN = 100_000
VALUES = 1_000_000  # in all domains
GROUND_VARIABLES = 100_000  # `on(box, box)` is one for each two boxes
PARAMETERS = 20
COMPLETIONS = 1_000
ACTIONS = 1_000
PENDING_COMPLETIONS = 10_000
SENSORS = 4_000  # as declared: `rssi` is one, however many tags there are
COLUMNS = 100_000
LINE_LENGTH = CONFIG_BYTES
