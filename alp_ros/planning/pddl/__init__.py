"""The PDDL export: rules in the domain, and objects and tables in the problem.

`schemas` prepares each action, `cases` and `effects` cut it into cases with one effect each, and
`strips` gathers them. `operators` turns a case into facts, and `writer` lays out the text.
`numeric` first turns counts and margins into plain numbers, which `regression` keeps up to date in
each case and `functions` writes.
"""

from alp_ros.planning.pddl.plans import robot_actions
from alp_ros.planning.pddl.writer import Dialect, Pddl, for_a_planner

__all__ = ["Dialect", "Pddl", "for_a_planner", "robot_actions"]
