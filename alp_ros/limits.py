"""Bounds on input, set well above real use, so that a runaway file is refused quickly."""

CONFIG_BYTES = 32 * 2**20
YAML_ALIASES = 1_000
FORMULA_DEPTH = 20
NAME_LENGTH = 200
VARIABLES = 200
SOLVER_BRANCHES = 5_000  # to find a state that meets a config's constraints
VALUES_IN_A_DOMAIN = 100_000
ACTIONS = 1_000
PENDING_COMPLETIONS = 10_000
SENSORS = 2_000  # as declared: `rssi` is one, however many tags there are
COLUMNS = 100_000
LINE_LENGTH = CONFIG_BYTES
