"""A domain and its problems as PDDL text."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, Literal

from alp_ros.errors import AlpError
from alp_ros.model import formula as f
from alp_ros.model.arithmetic import Compare
from alp_ros.model.domain import Domain
from alp_ros.model.simplify import Conjunction
from alp_ros.model.terms import State, Term, Value, Variable, find
from alp_ros.planning.pddl.amounts import Amount
from alp_ros.planning.pddl.effects import Case
from alp_ros.planning.pddl.functions import Functions
from alp_ros.planning.pddl.names import Names, atom, operator_name, safe, telling
from alp_ros.planning.pddl.numeric import is_numeric
from alp_ros.planning.pddl.operators import Operator
from alp_ros.planning.pddl.schemas import HAS_ROW, arguments_of, head, is_boolean, is_counted_on
from alp_ros.planning.pddl.strips import STAGE, compile_task
from alp_ros.planning.pddl.vocabulary import Values, Vocabulary
from alp_ros.planning.space import usual_seconds

Dialect = Literal["plain", "durative", "costs", "ppddl"]

_REQUIREMENTS = {
    "plain": (),
    "durative": (":durative-actions",),
    "costs": (":action-costs",),
    "ppddl": (":probabilistic-effects",),
}
_NO_WAY_BACK = "the start is not known to meet `keep`, and PDDL cannot ask for the way back"
_SIGNS = {"<": "below", "<=": "at most", ">": "above", ">=": "at least"}
_Ground = dict[tuple[str, tuple[int, ...]], int]
"""Known values, by a variable's family and arguments."""


class Pddl:
    """`robot = 3` is `(robot_is room_3)`, `at(b) = 3` is `(at ?b room_3)`, `held(b)` `(held ?b)`.

    The goal can add predicates and helper operators, so a problem goes with its own domain text.
    With no goal, a problem asks for the state that it starts in.
    """

    def __init__(
        self,
        domain: Domain,
        goal: f.Formula | None = None,
        dialect: Dialect = "plain",
        *,
        puts_down: bool = True,
    ) -> None:
        """Without `puts_down`, a box that is held at a place meets a goal on its place."""
        self._domain, self._has_goal, self._dialect = domain, goal is not None, dialect
        timed = dialect in ("durative", "costs")
        self._task = task = compile_task(
            domain,
            f.TRUE if goal is None else goal,
            chances=dialect == "ppddl",
            timed=timed,
            puts_down=puts_down,
        )
        names = Names(["at"] if dialect == "durative" else [])
        labels = [names.unique(label) for label in self._labels(task.cases)]
        self._vocabulary = vocabulary = Vocabulary(task, names)
        self._fluents = numbers = Functions(task, vocabulary, names)
        self._idle = [f"({names.unique('idle')})"] if dialect == "durative" else []
        self._operators = {
            label: Operator(case, vocabulary, numbers)
            for label, case in zip(labels, task.cases, strict=True)
        }
        compared = (part for part in task.goal.rest if isinstance(part, Compare))
        self._compared = [x for part in compared for x in numbers.conditions(part, self._object)]
        untimed = usual_seconds(domain) if domain.durations else None
        self._amounts = {
            label: Amount(operator, untimed, is_cost=dialect == "costs")
            for label, operator in self._operators.items()
            if timed
        }
        self._functions = {
            label: names.unique(f"{label}_{'cost' if dialect == 'costs' else 'seconds'}")
            for label, amount in self._amounts.items()
            if amount.arguments
        }

    @property
    def numbers(self) -> list[str]:
        """Its numeric fluents, other than durations and costs. A classical planner takes none."""
        return list(self._fluents.signatures)

    @property
    def caveats(self) -> list[str]:
        """Where the export says something other than the model does."""
        style, domain = self._task.style, self._domain
        caveats = [
            f"`{safe(c.follower, 'variable')}` is taken to follow "
            f"`{safe(c.leader.name, 'variable')}` in every action while it is carried, "
            "though the rules can leave it behind"
            for c in (style.carryings if style.trusting else ())
        ]
        for name in dict.fromkeys(safe(head(term), "variable") for term, _ in self._task.put_down):
            caveats.append(f"a goal on `{name}` is met only once the thing is put down")
        left_out = [rule for rule in domain.exogenous if not (style.chances or is_counted_on(rule))]
        kept = {variable.name for variable in find(Variable, *domain.keep)}
        for name in sorted(kept.intersection(v.name for r in left_out for v, _ in r.effects)):
            caveats.append(
                f"`keep` takes no heed of what happens to `{safe(name, 'variable')}` by itself"
            )
        if domain.keep and not domain.holds(f.all_of(domain.keep), domain.initial):
            caveats.append(_NO_WAY_BACK)
        return caveats

    def operators(self, state: State | None = None) -> dict[str, Any]:
        """The robot's action for each operator. None for a helper, which the robot skips.

        An action with parameters has, for each, the argument that each object stands for.
        """
        variables, values = self._task.variables, self._values(self._known(state))
        spelled = {
            kind: {
                self._vocabulary.object(kind, v): variables.spelled(kind, v) for v in values[kind]
            }
            for kind in self._vocabulary.types
        }

        def entry(action: str | None) -> Any:
            kinds = self._domain.parameters.get(action or "", {}).values()
            return {"action": action, "arguments": [spelled[k] for k in kinds]} if kinds else action

        return {
            name: entry(operator.case.schema.name) for name, operator in self._operators.items()
        }

    def domain_text(self) -> str:
        vocabulary = self._vocabulary
        predicates = [
            self._signature(name, _numbered(kinds, vocabulary.types))
            for name, kinds in vocabulary.signatures.items()
        ]
        predicates += self._idle
        functions = [
            self._signature(name, _numbered(kinds, vocabulary.types))
            for name, kinds in self._fluents.signatures.items()
        ]
        functions += [
            self._signature(function, self._arguments(label))
            for label, function in self._functions.items()
        ]
        requirements = [":strips", ":typing", *_REQUIREMENTS[self._dialect]]
        if self._dialect == "costs":
            functions = [f"{function} - number" for function in ("(total-cost)", *functions)]
        if self.numbers or (functions and self._dialect != "costs"):
            requirements.append(":fluents")
        sections = [
            atom(":requirements", requirements),
            *([atom(":types", vocabulary.types.values())] if vocabulary.types else []),
            *_section(":constants", self._declared(self._values({}), constants=True)),
            *([_block(":predicates", predicates)] if predicates or not self.numbers else []),
            *_section(":functions", functions),
            *map(self._operator, self._operators),
        ]
        comments = "".join(f"; {caveat}\n" for caveat in self.caveats)
        return comments + _block("define (domain alp)", sections) + "\n"

    def problem_text(self, state: State | None = None) -> str:
        """From the domain's initial state by default. An unknown value gives no fact at all."""
        known = self._known(state)
        values, has_costs = self._values(known), self._dialect == "costs"
        facts = [*self.facts(state), *(["(= (total-cost) 0)"] if has_costs else [])]
        goal = self._goal(self._task.goal) if self._has_goal else self._facts(known, None)
        sections = [
            "(:domain alp)",
            *_section(":objects", self._declared(values, constants=False)),
            _block(":init", facts),
            f"(:goal {atom('and', goal)})",
            *(["(:metric minimize (total-cost))"] if has_costs else []),
        ]
        return _block("define (problem alp_problem)", sections) + "\n"

    def facts(self, state: State | None = None) -> list[str]:
        """The problem's `:init`, with the values of its functions."""
        values = self._values(known := self._known(state))
        facts = [*self._facts(known, values), *self._vocabulary.static_facts(values), *self._idle]
        facts += self._fluents.initial(self._domain.initial if state is None else state, values)
        return [*facts, *self._function_values(values)]

    def objects(self, state: State | None = None) -> dict[str, str]:
        """The problem's `:objects`, each with its type."""
        lines = self._declared(self._values(self._known(state)), constants=False)
        return {name: line.split()[-1] for line in lines for name in line.split()[:-2]}

    @property
    def at_rest(self) -> list[str]:
        """The facts that hold only while none of the robot's actions is under way."""
        stages = [self._fact(STAGE.name, (), 0, True)] if self._task.helpers else []
        return [*self._idle, *stages]

    @property
    def symbols(self) -> set[str]:
        """The names of its predicates and functions."""
        names = (*self._vocabulary.signatures, *self.numbers, *self._functions.values())
        return {*names, *(lock.strip("()") for lock in self._idle)}

    def _labels(self, cases: Sequence[Case]) -> Iterator[str]:
        conditions = [list(self._condition_names(case)) for case in cases]
        counts = Counter(case.schema.name for case in cases)
        shared = Counter(
            (case.schema.name, name)
            for case, names in zip(cases, conditions, strict=True)
            for name in set(names)
        )
        helpers, is_brief = itertools.count(1), is_numeric(self._domain)
        for case, names in zip(cases, conditions, strict=True):
            if (action := case.schema.name) is None:
                yield f"helper_{next(helpers)}"
            elif is_brief:
                pairs = zip(cases, conditions, strict=True)
                others = (own for other, own in pairs if other.schema.name == action)
                yield operator_name(action, telling(names, others))
            else:
                own = (name for name in names if shared[action, name] < counts[action])
                yield operator_name(action, sorted(own))

    def _condition_names(self, case: Case) -> Iterator[str]:
        variables = case.schema.variables

        def named(term: Term, value: int) -> str:
            if is_boolean(variables, term):
                stem = " ".join((head(term), *map(str, _numbers(term))))
                return safe(stem if value else f"not {stem}", "is")
            return safe(f"{term} {variables.names.get(term.domain, {}).get(value, value)}", "is")

        gate = f"{case.schema.gate}{HAS_ROW}"
        yield from (named(t, value) for t, value in case.when.fixed.items() if head(t) != gate)
        for term, values in case.when.excluded.items():
            yield from (f"not_{named(term, value)}" for value in values)
        for part in case.when.rest:
            if isinstance(part, Compare):
                (factor, first), *others = part.left.parts
                limit = f"{_SIGNS[part.sign]} {part.right.constant / factor:g}"
                side = "high" if ">" in part.sign else "low"
                is_named = isinstance(first, Variable)
                subject = self._task.numeric.label(head(first)) if is_named else "distance"
                yield safe(f"{subject} {side if others else limit}", "is")
                continue
            link = " is not " if isinstance(part, f.Not) else " is "
            yield safe(link.join(map(str, f.compared(part))), "is")

    def _operator(self, label: str) -> str:
        operator = self._operators[label]
        parameters = f":parameters ({self._typed(operator.parameters)})"
        effects = operator.outcomes[0][1]
        if self._dialect == "durative":
            # The robot does one thing at a time, and a temporal planner would overlap actions.
            (idle,) = self._idle
            timed = [f"(at start (not {idle}))", *(f"(at end {fact})" for fact in (*effects, idle))]
            body = [
                f":duration (= ?duration {self._amount(label)})",
                f":condition {atom('and', (f'(at start {n})' for n in (idle, *operator.needs)))}",
                f":effect {atom('and', timed)}",
            ]
            return _block(f":durative-action {label}", [parameters, *body])
        if self._dialect == "costs":
            effects = [*effects, f"(increase (total-cost) {self._amount(label)})"]
        effect = atom("and", effects)
        if operator.outcomes[0][0] < 1:
            draws = (f"{_chance(p)} {atom('and', facts)}" for p, facts in operator.outcomes)
            effect = _block("probabilistic", draws)
        body = [f":precondition {atom('and', operator.needs)}", f":effect {effect}"]
        return _block(f":action {label}", [parameters, *body])

    def _amount(self, label: str) -> str:
        amount, function = self._amounts[label], self._functions.get(label)
        return atom(function, amount.arguments) if function else amount.text({})

    def _arguments(self, label: str) -> dict[str, str]:
        kinds = self._operators[label].parameters
        return {word: kinds[word] for word in self._amounts[label].arguments}

    def _function_values(self, values: Values) -> Iterator[str]:
        for label, function in self._functions.items():
            amount, kinds = self._amounts[label], self._arguments(label)
            for bound in amount.bindings(values):
                objects = (self._vocabulary.object(kind, bound[w]) for w, kind in kinds.items())
                yield f"(= {atom(function, objects)} {amount.text(bound)})"

    def _known(self, state: State | None) -> _Ground:
        variables = self._task.variables
        whole = {**(self._domain.initial if state is None else state)}
        whole.update(dict.fromkeys(self._task.helpers, 0))
        known = {}
        for family in variables.declared:
            for arguments, name in variables.members[family].items():
                if (value := whole.get(name)) is not None:
                    known[family, arguments] = value
        for carrying in self._task.style.carryings:
            for family, arguments in list(known):
                is_down = known.get((carrying.flag, arguments)) in carrying.off
                if family == carrying.follower and not is_down:
                    del known[family, arguments]
        return known

    def _values(self, known: _Ground) -> Values:
        """The confirmed values, and any provisional one that the state has."""
        variables = self._task.variables
        values = {kind: set(confirmed) for kind, confirmed in variables.domains.items()}
        for (family, _), value in known.items():
            values[variables.declared[family]].add(value)
        return {kind: sorted(found) for kind, found in values.items()}

    def _facts(self, known: _Ground, values: Values | None) -> Iterator[str]:
        """With `values`, also the negated facts, for the families that have them."""
        variables, negated = self._task.variables, self._task.style.negated
        carried = {c.follower for c in self._task.style.carryings}
        for (family, arguments), value in known.items():
            if value or not self._is_fact(family) or family in negated:
                yield self._fact(family, arguments, value, True)
        for family in variables.declared if values else ():
            if values and family in negated and not self._is_fact(family):
                for arguments in variables.combinations(variables.parameters.get(family, ())):
                    # A carried thing has none of the values.
                    if (found := known.get((family, arguments))) is not None or family in carried:
                        others = (v for v in values[variables.declared[family]] if v != found)
                        yield from (self._fact(family, arguments, v, False) for v in others)

    def _goal(self, goal: Conjunction) -> Iterator[str]:
        wanted = [(term, value, True) for term, value in goal.fixed.items()]
        wanted += [(t, v, False) for t, values in goal.excluded.items() for v in sorted(values)]
        for term, value, positive in wanted:
            yield self._fact(head(term), _numbers(term), value, positive)
        yield from self._compared

    def _object(self, term: Term) -> str:
        assert isinstance(term, Value)
        return self._vocabulary.object(term.domain, term.number)

    def _fact(self, family: str, arguments: Iterable[int], value: int, positive: bool) -> str:
        vocabulary = self._vocabulary
        if self._is_fact(family):
            return vocabulary.fact(vocabulary.predicate(family, bool(value) == positive), arguments)
        return vocabulary.fact(vocabulary.predicate(family, positive), (*arguments, value))

    def _is_fact(self, family: str) -> bool:
        return self._task.variables.is_boolean(self._task.variables.declared[family])

    def _declared(self, values: Values, constants: bool) -> list[str]:
        vocabulary, lines = self._vocabulary, []
        for kind, name in vocabulary.types.items():
            chosen = [v for v in values[kind] if ((kind, v) in vocabulary.constants) == constants]
            if chosen:
                lines.append(f"{' '.join(vocabulary.object(kind, v) for v in chosen)} - {name}")
        return lines

    def _signature(self, name: str, parameters: Mapping[str, str]) -> str:
        return atom(name, [self._typed(parameters)] if parameters else [])

    def _typed(self, parameters: Mapping[str, str]) -> str:
        return " ".join(f"{word} - {self._vocabulary.types[k]}" for word, k in parameters.items())


def for_a_planner(domain: Domain, state: State, goal: f.Formula) -> Pddl:
    """With the goal as it is, unless that takes too many helpers."""
    domain = dataclasses.replace(domain, initial=state)
    if not domain.holds(f.all_of(domain.keep), state):
        raise AlpError(f"{_NO_WAY_BACK}; use the built-in planner")
    try:
        return Pddl(domain, goal, puts_down=False)
    except AlpError:
        return Pddl(domain, goal)


def _numbers(term: Term) -> list[int]:
    """Those of its arguments that are values."""
    return [argument.number for argument in arguments_of(term) if isinstance(argument, Value)]


def _numbered(kinds: Sequence[str], types: Mapping[str, str]) -> dict[str, str]:
    names = Names()
    return {f"?{names.unique(types[kind])}": kind for kind in kinds}


def _chance(chance: float) -> str:
    """Rounded down, so that the chances of one draw never add up to more than 1."""
    return f"{math.floor(chance * 1e6 + 1e-6) / 1e6:.6f}".rstrip("0").rstrip(".")


def _section(head: str, items: Sequence[str]) -> list[str]:
    return [_block(head, items)] if items else []


def _block(head: str, items: Iterable[str]) -> str:
    return "\n".join((f"({head}", *items)).replace("\n", "\n  ") + ")"
