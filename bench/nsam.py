"""N-SAM's side of `counters.py`: a script for N-SAM's own environment, with JSON in and out."""

from __future__ import annotations

import functools
import json
import logging
import os
import sys
import tempfile
import time
from pathlib import Path

from pddl_plus_parser.lisp_parsers import DomainParser, TrajectoryParser
from pddl_plus_parser.models import Operator
from sam_learning.learners import NumericSAMLearner


def words(call: str) -> list[str]:
    return call.rstrip(")").split("(")


def fluents(state: dict[str, float]) -> str:
    return " ".join(f"(= ({' '.join(words(name))}) {value})" for name, value in state.items())


def parsed(domain, tries):
    """Its learner skips each transition that is labelled a failure."""
    steps = (
        f"(operator: ({' '.join(words(action))}))"
        f" (:transition_status ({'success' if works else 'failure'})) (:state {fluents(after)})"
        for _, action, after, works in tries
    )
    text = f"((:init {fluents(tries[0][0])}) {' '.join(steps)})"
    parser = TrajectoryParser(domain)
    return parser.parse_trajectory(trajectory_string=text, contain_transitions_status=True)


def learn_and_answer(path: Path, traces, cases, allow_unsafe: bool):
    domain = DomainParser(path, partial_parsing=True).parse_domain()
    observations = [parsed(domain, tries) for tries in traces]
    states = [parsed(domain, [case]).components[0].previous_state for case in cases]
    began = time.process_time()
    model, _ = NumericSAMLearner(domain, allow_unsafe=allow_unsafe).learn_action_model(observations)
    seconds = time.process_time() - began

    @functools.cache
    def operator(action: str) -> Operator | None:
        name, *arguments = words(action)
        return Operator(model.actions[name], model, arguments) if name in model.actions else None

    answers = []
    for state, (before, action, *_) in zip(states, cases, strict=True):
        if (ground := operator(action)) and ground.is_applicable(state):
            state = ground.apply(state)
        values = state.state_fluents
        answers.append({name: values[f"({' '.join(words(name))})"].value for name in before})
    return seconds, answers


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    pddl, traces, cases = json.load(sys.stdin)
    with tempfile.TemporaryDirectory() as folder:
        os.environ["CONVEX_HULL_ERROR_PATH"] = str(Path(folder, "errors.txt"))
        path = Path(folder, "domain.pddl")
        path.write_text(pddl, "utf-8")
        results = [learn_and_answer(path, traces, cases, unsafe) for unsafe in (False, True)]
    json.dump(results, sys.stdout)
