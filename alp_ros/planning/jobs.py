"""A job: a formula that is to hold once, and what can be said against it without a search."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from alp_ros import limits
from alp_ros.errors import AlpError
from alp_ros.model import formula as f
from alp_ros.model.domain import Domain
from alp_ros.model.names import split_call, unquoted
from alp_ros.model.optimiser import Effort, TooHardError
from alp_ros.model.parser import parse_formula
from alp_ros.model.solver import solve_terms
from alp_ros.model.terms import State, Variable, find
from alp_ros.model.variables import Variables
from alp_ros.planning.keep import spelled
from alp_ros.planning.mission import Phase, Status


class Job:
    def __init__(self, text: str) -> None:
        self.text = text
        self.status = Status("pending", text)
        self.formula: f.Formula = f.FALSE
        self.has_held = False
        """In the last state in which it could be judged."""
        self._read_with: Variables | None = None
        self._variables: list[str] = []

    def set_status(self, phase: Phase, reason: str = "") -> None:
        self.status = replace(self.status, status=phase, reason=reason)

    def read(self, variables: Variables) -> f.Formula:
        """Raises AlpError if it is no formula of these variables."""
        if variables is not self._read_with:
            self.formula, self._read_with = _parsed(self.text, variables), variables
            names = (each.ground(variables.scope({})) for each in find(Variable, self.formula))
            self._variables = list(filter(None, names))
        return self.formula

    def absent_objects(self, state: State) -> list[str]:
        """Those that it named when it was last read, and that the state has no variables for."""
        if not (missing := [name for name in self._variables if name not in state]):
            return []
        present = {argument for name in state for argument in split_call(name)[1]}
        named = dict.fromkeys(argument for name in missing for argument in split_call(name)[1])
        return [unquoted(argument) for argument in named if argument not in present]


def _parsed(text: str, variables: Variables) -> f.Formula:
    try:
        return parse_formula(text, variables)
    except AlpError as error:
        for kind in filter(variables.has_objects, variables.domains):
            if f"is not a value of {kind};" in str(error):
                raise AlpError(f"a {kind} was retired, or has not been told: {error}") from None
        raise


def contradiction(job: Job, running: Sequence[Job], domain: Domain) -> str:
    """What the job provably cannot hold together with. Empty if nothing is found."""

    def conflicts(*others: f.Formula) -> bool:
        with suppress(TooHardError):
            effort = Effort(limits.SOLVER_EFFORT / 20)
            return solve_terms([job.formula, *others], domain.variables, effort=effort) is None
        return False

    laws = (*domain.constraints, *domain.keep)
    if not conflicts(*laws, *(each.formula for each in running)):
        return ""
    if conflicts():
        return "it contradicts itself"
    for formulas, wording in (
        (domain.constraints, "the constraint {}"),
        (domain.keep, "{} of `keep`"),
    ):
        for formula in filter(conflicts, formulas):
            return f"it contradicts {wording.format(spelled(domain, [formula]))}"
    if conflicts(*laws):
        return "it contradicts the constraints and `keep`, taken together"
    rival = next((each for each in running if conflicts(*laws, each.formula)), None)
    return f"it contradicts {f'`{rival.text}`, which is' if rival else 'the jobs that are'} running"
