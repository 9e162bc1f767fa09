"""The PDDL export: rules in the domain, and objects and tables in the problem.

`schemas` prepares each action, `cases` and `effects` cut it into cases with one effect each, and
`strips` gathers them. `operators` turns a case into facts, and `writer` lays out the text.
"""

from alp_ros.planning.pddl.plans import robot_actions
from alp_ros.planning.pddl.writer import Dialect, Pddl

__all__ = ["Dialect", "Pddl", "robot_actions"]
