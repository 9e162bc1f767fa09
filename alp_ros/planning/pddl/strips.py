"""A domain as cases with positive preconditions and no conditional effects."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress

from alp_ros.errors import AlpError
from alp_ros.model import formula as f
from alp_ros.model.arithmetic import Compare
from alp_ros.model.domain import Domain
from alp_ros.model.rules import Rule
from alp_ros.model.simplify import Conjunction, restrict
from alp_ros.model.terms import NUMBER, Term, Value, Variable, find
from alp_ros.planning.pddl.carrying import (
    Carrying,
    NotCarriedError,
    candidates,
    carried_by,
    with_followers,
)
from alp_ros.planning.pddl.cases import Leaf, leaves
from alp_ros.planning.pddl.comparisons import (
    canonical,
    holds_at,
    negation_normal,
    parts_of,
    with_parts,
)
from alp_ros.planning.pddl.effects import Case, Style, TooManyCasesError, Upkeep, cases_of
from alp_ros.planning.pddl.numeric import Numeric, ground_goal, is_numeric
from alp_ros.planning.pddl.places import by_places
from alp_ros.planning.pddl.regression import UncountableError
from alp_ros.planning.pddl.schemas import (
    Schema,
    arguments_of,
    head,
    is_boolean,
    normalised,
    schema_of,
)

CASES_FOR_FREE = 1_000
CASES_FOR_EACH_COMPARISON = 10
"""An action with more cases than these two allow is taken in stages, one variable at a time."""
LARGE_DOMAIN = 50
"""With more values than this, a parameter makes too many ground operators for a planner."""

_UPKEPT = 8  # what a case counts for with counters or `keep`, which cut each leaf further
STAGE = Variable("(stage)", "(stage) value")  # no name in a config can have brackets
_READY = f.Is(STAGE, 0)


def compile_task(
    domain: Domain, goal: f.Formula, *, chances: bool, timed: bool, puts_down: bool
) -> Strips:
    """Exact if it can be. Where a case for each set of held things is too many, they stay held."""
    goal = ground_goal(goal, domain)
    domain = with_followers(domain, surely=True) if is_numeric(domain) else domain
    style = Style(chances, timed, candidates(domain, chances), (), puts_down=puts_down)
    try:
        return _compiled(domain, goal, style)
    except AlpError:
        if find(f.Quantifier, goal, *domain.expressions):
            with suppress(AlpError):
                return _compiled(domain, goal, dataclasses.replace(style, names_objects=True))
        domain = with_followers(domain, surely=False)
        if not (carryings := candidates(domain, surely=False)):
            raise
    return _compiled(domain, goal, dataclasses.replace(style, carryings=carryings, trusting=True))


def _compiled(domain: Domain, goal: f.Formula, style: Style) -> Strips:
    """What is carried and what is negated show only in the cases, so it may take a few tries."""
    while True:
        try:
            task = Strips(domain, goal, style)
        except NotCarriedError as error:
            kept = [carrying for carrying in style.carryings if carrying != error.carrying]
            style = dataclasses.replace(style, carryings=kept, negated=())
            continue
        if (negated := task.needs_negated()) == set(style.negated):
            return task
        style = dataclasses.replace(style, negated=negated)


class Strips:
    """The cases and goal of a planning task, over the domain's variables and a few helpers."""

    def __init__(self, domain: Domain, goal: f.Formula, style: Style) -> None:
        self.numeric = numeric = Numeric(domain, goal, style)
        domain, goal = numeric.domain, numeric.goal
        self.variables, self.style = domain.variables, style
        self.helpers: list[str] = []
        """The variables that were added. Each starts at 0."""
        self._stages = 1
        self._equalities = [c for c in domain.constraints if f.Same in map(type, f.atoms(c))]
        keep = (self._spelled_out(kept, self._helper(f.TRUE, ())) for kept in domain.keep)
        self._upkeep = Upkeep(numeric.counters, list(map(negation_normal, keep)))

        whole: list[Case] = []
        staged: list[Case] = []
        is_lifted = any(domain.parameters.values()) or is_numeric(numeric.original)
        for action, rules in domain.actions.items():
            surely = style.chances and not style.trusting
            carried = [carried_by(rule, domain.variables, surely) for rule in rules]
            others = [r for r, c in zip(rules, carried, strict=True) if c not in style.carryings]
            for carrying in style.carryings if style.trusting else ():
                others = [rule for rule in others if not carrying.moves_along(rule)]
            flags, carries = [c.flag for c in style.carryings], [c for c in carried if c]
            schema = schema_of(domain, action, others, flags, style.chances)
            cases = self._all_cases([schema], carries)
            if (cases is None or cases[1:]) and is_lifted and not style.chances:
                schemas = by_places(domain, action, others, flags)
                fewer = self._all_cases(schemas, carries) if schemas else None
                cases = (
                    fewer if fewer and (cases is None or 2 * len(fewer) <= len(cases)) else cases
                )
            if cases is None:
                staged += self._in_stages(schema)
            whole += cases or ()

        self.put_down = self._put_down(goal, whole) if style.puts_down else []
        """The things that the goal asks to be put down, where the model's only names a place."""
        goal = f.all_of((goal, *(flag for _, flag in self.put_down))) if self.put_down else goal
        term = Conjunction.of(self._spelled_out(goal, self._helper(f.TRUE, ())))
        if term is None or not _is_literal(term):
            self._spare_a_helper(goal)
            done = self._new_stage()
            staged += self._stage(self._helper(f.all_of((_READY, goal)), ()), done, "the goal")
            term = Conjunction({STAGE: done}, {}, ())
        elif self.helpers:
            term = dataclasses.replace(term, fixed={**term.fixed, STAGE: 0})
        self.goal = self._shortened(term)
        self.facts = numeric.facts([*whole, *staged], self.goal)
        """The counters that never pass 1."""
        self.cases = [
            dataclasses.replace(case, when=self._shortened(case.when))
            for case in (*map(self._when_ready, whole), *staged)
            if not any(map(self._needs_two, case.when.rest))
        ]

    def needs_negated(self) -> frozenset[str]:
        negated, declared = set(self.style.negated), self.variables.declared
        for when in (self.goal, *(case.when for case in self.cases)):
            negated.update(map(head, when.excluded))
            false = (term for term, value in when.fixed.items() if not value)
            negated.update(head(term) for term in false if is_boolean(self.variables, term))
            for part in when.rest:
                sides = [name for name in map(head, f.compared(part)) if name in declared]
                if isinstance(part, f.Not) and negated.isdisjoint(sides):
                    negated.update(sides[:1])
        return frozenset(negated.intersection(declared))

    def _needs_two(self, part: f.Formula) -> bool:
        """Of a counter that never passes 1."""
        if not isinstance(part, Compare):
            return False
        factor, term = part.left.parts[0]
        return head(term) in self.facts and not (holds_at(part, 0) or holds_at(part, factor))

    def _spare_a_helper(self, goal: f.Formula) -> None:
        """`pack = 3` is one fact, and needs no helper, if the pack always has a place."""
        if (plain := Conjunction.of(goal)) and not plain.rest:
            for carrying in self.style.carryings:
                if carrying.follower in map(str, f.compared(goal)):
                    raise NotCarriedError(carrying)

    def _put_down(self, goal: f.Formula, cases: Sequence[Case]) -> list[tuple[Term, f.Formula]]:
        """`at(b) = 3` is one fact, and needs no helper, if the box is no longer held."""
        named, found = find(Variable, goal), list[tuple[Term, f.Formula]]()
        changes = (pair for case in cases for _, then in case.outcomes for pair in then.items())
        droppable = {target.name for target, change in changes if not change.had_value}
        for term, carrying in itertools.product(f.required(goal), self.style.carryings):
            is_open = carrying.follows(term) and carrying.flag_of(term) not in named
            if is_open and arguments_of(term) and head(term) in droppable and not carrying.off[1:]:
                found.append((term, f.Is(carrying.flag_of(term), carrying.off[0])))
        return found

    def _all_cases(
        self, schemas: Sequence[Schema], carries: Collection[Carrying]
    ) -> list[Case] | None:
        """None where they are too many."""
        try:
            cases = [case for schema in schemas for case in self._cases(schema, carries)]
        except TooManyCasesError:
            return None
        return self.numeric.worthwhile(cases)

    def _cases(self, schema: Schema, carries: Collection[Carrying] = ()) -> list[Case]:
        """A leaf counts double for every variable that it sets without knowing the old value."""
        guard = self._spelled_out(schema.guard, schema)
        events, own = (
            [dataclasses.replace(r, when=self._spelled_out(r.when, schema)) for r in rules]
            for rules in (schema.events, schema.rules)
        )
        size = sum(len(list(parts_of(x))) for x in (guard, *(r.when for r in (*events, *own))))
        most, cases = CASES_FOR_FREE + CASES_FOR_EACH_COMPARISON * size, []
        for leaf in leaves(guard, events, own, schema.variables):
            most -= 1
            for case in self._cases_of(self._with_old_values(leaf, schema), schema, carries):
                targets = {t for _, then in case.outcomes for t in then if t.domain != NUMBER}
                unknown = targets - case.when.fixed.keys()
                most -= 2 ** sum(not is_boolean(schema.variables, t) for t in unknown) - 1
                most -= _UPKEPT if self._upkeep.counters or self._upkeep.keep else 0
                cases.append(case)
                if most < 0:
                    break
            if most < 0:
                raise TooManyCasesError
        return cases

    def _cases_of(
        self, leaf: Leaf, schema: Schema, carries: Collection[Carrying]
    ) -> Iterator[Case]:
        try:
            yield from cases_of(leaf, schema, self.style, carries, self._upkeep)
        except UncountableError as error:
            count = self.numeric.text(error.counter) if error.counter else "keep"
            raise AlpError(
                f"PDDL cannot follow `{count}`, since action {schema.name!r} can change "
                "it for every object at once; use the built-in planner"
            ) from None

    def _spelled_out(self, formula: f.Formula, schema: Schema) -> f.Formula:
        formula = normalised(formula, schema.variables)
        for carrying in self.style.carryings:
            formula = carrying.reading(formula)
        formula = with_parts(formula, canonical) if f.opaque_parts(formula) else formula
        return f.all_of(_positive(part, schema) for part in f.conjuncts(formula))

    def _with_old_values(self, leaf: Leaf, schema: Schema) -> Leaf:
        """An effect must delete the old value. In a large domain, let a constraint supply it."""
        if schema.name is None or not self._equalities or self.style.carryings:
            return leaf
        fixed = f.required(f.And(tuple(leaf.conditions)))
        open_ended = {target for rule in leaf.rules for target in rule.then} - fixed.keys()
        large = {v for v in open_ended if len(schema.variables.domains[v.domain]) > LARGE_DOMAIN}
        implied = (
            p for c in self._equalities if large for p in f.conjuncts(restrict(c, f.by_text(fixed)))
        )
        old = [
            normalised(part, schema.variables)
            for part in implied
            if isinstance(part, f.Atom) and large.intersection(f.compared(part))
        ]
        return Leaf((*leaf.conditions, *old), leaf.rules)

    def _shortened(self, when: Conjunction) -> Conjunction:
        """A thing that has a place of its own is not carried, which then needs no saying."""
        equal = (t for part in when.rest if isinstance(part, f.Same) for t in f.compared(part))
        implied = {
            (carrying.flag_of(term), carrying.off[0])
            for term in (*when.fixed, *equal)
            for carrying in self.style.carryings
            if carrying.follows(term) and carrying.off == (0,)
            if self.variables.is_boolean(carrying.flag_domain)
        }
        fixed = {term: value for term, value in when.fixed.items() if (term, value) not in implied}
        return dataclasses.replace(when, fixed=fixed)

    def _when_ready(self, case: Case) -> Case:
        fixed = {**case.when.fixed, STAGE: 0} if self.helpers else case.when.fixed
        return dataclasses.replace(case, when=dataclasses.replace(case.when, fixed=fixed))

    def _in_stages(self, schema: Schema) -> Iterator[Case]:
        """Start the action, note each variable's next value, and then set them in turn."""
        rules, subject = schema.rules, f"action {schema.name!r}"
        if self.style.carryings:
            raise NotCarriedError(self.style.carryings[0])
        is_general = schema.parameters or schema.tables or schema.events
        if is_general or self._upkeep.keep or not all(map(_is_plain, rules)):
            raise _too_many_cases(subject)
        notes: list[tuple[f.Formula, list[Rule]]] = []
        updates: list[tuple[f.Formula, list[Rule]]] = []
        for variable in dict.fromkeys(variable for rule in rules for variable in rule.then):
            note = Variable(f"(next {variable})", f"(next {variable}) value")
            values = self.variables.domains[variable.domain]
            self._add_helper(note, 1 + len(values))
            slot = {Value(n, variable.domain): 1 + position for position, n in enumerate(values)}
            setting = [(r.when, to) for r in rules if isinstance(to := r.then.get(variable), Value)]
            noting = [Rule(when, {note: Value(slot[to], note.domain)}) for when, to in setting]
            notes.append((f.Is(note, 0), noting))
            copying = [
                Rule(f.Is(note, slot[to]), {variable: to, note: Value(0, note.domain)})
                for to in dict.fromkeys(to for _, to in setting)
            ]
            updates.append((f.TRUE, copying))
        steps = notes + updates
        stages = [*(self._new_stage() for _ in steps), 0]
        start = self._helper(f.all_of((_READY, schema.guard)), ())
        start = dataclasses.replace(
            start, name=schema.name, duration=schema.duration, site=schema.site
        )
        yield from self._stage(start, stages[0], subject)
        for (guard, step), stage, following in zip(steps, stages, stages[1:], strict=False):
            helper = self._helper(f.all_of((f.Is(STAGE, stage), guard)), step)
            yield from self._stage(helper, following, subject)

    def _helper(self, guard: f.Formula, rules: Sequence[Rule]) -> Schema:
        return Schema(None, self.variables, guard, rules)

    def _stage(self, schema: Schema, following: int, subject: str) -> list[Case]:
        """One stage's cases, which lead on to the following stage."""
        rules = [*schema.rules, Rule(f.TRUE, {STAGE: Value(following, STAGE.domain)})]
        try:
            return self._cases(dataclasses.replace(schema, rules=rules))
        except TooManyCasesError:
            raise _too_many_cases(subject) from None

    def _new_stage(self) -> int:
        self._stages += 1
        self._add_helper(STAGE, self._stages)
        return self._stages - 1

    def _add_helper(self, variable: Variable, values: int) -> None:
        if variable.name not in self.helpers:
            self.helpers.append(variable.name)
        self.variables = dataclasses.replace(
            self.variables,
            domains={**self.variables.domains, variable.domain: tuple(range(values))},
            declared={**self.variables.declared, variable.name: variable.domain},
        )


def _positive(formula: f.Formula, schema: Schema) -> f.Formula:
    """`held(b) != true` as `held(b) = false`."""
    atom = formula.operand if isinstance(formula, f.Not) else None
    if isinstance(atom, f.Is) and is_boolean(schema.variables, atom.term):
        return f.Is(atom.term, 1 - atom.value)
    return formula


def _is_literal(goal: Conjunction) -> bool:
    """Whether a problem can ask for it as it is."""
    terms = (*goal.fixed, *goal.excluded, *find(Variable, *goal.rest))
    are_numbers = all(term.domain == NUMBER for term in find(Variable, *goal.rest))
    is_flat = are_numbers and all(isinstance(part, Compare) for part in goal.rest)
    return is_flat and all(map(_is_ground, terms))


def _is_ground(term: Term) -> bool:
    return isinstance(term, Variable) and term.is_ground


def _is_plain(rule: Rule) -> bool:
    is_constant = len(rule.values) == len(rule.then)
    return rule.chance == 1 and is_constant and all(map(_is_ground, rule.then))


def _too_many_cases(subject: str) -> AlpError:
    return AlpError(
        f"{subject} has too many cases to write as PDDL; "
        "give its formulas fewer alternatives, or use the built-in planner"
    )
