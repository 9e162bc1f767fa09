"""Trees to the paper's rules, whose effects are constants."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

from alp_ros.learning.robust import tree
from alp_ros.learning.robust.effects import Effects
from alp_ros.learning.robust.layout import Ids
from alp_ros.learning.robust.memory import Memory
from alp_ros.learning.robust.tree import FOLLOWS, Leaf
from alp_ros.model import formula as f
from alp_ros.model.rules import Rule, RuleIndex
from alp_ros.model.simplify import restrict

_FROM_AFAR = 0.25  # of a follower's cases; fewer that begin apart are taken for misreadings


class RuleExporter:
    def __init__(self, memory: Memory) -> None:
        self._memory, self._names = memory, memory.layout.names
        numbers = {name: values.confirmed() for name, values in memory.values.domains.items()}
        self._numbers = [numbers[domain] for domain in memory.layout.domains]
        standing = memory.constraints.published(memory.values)
        self._assumed = f.all_of(memory.prior.constraints)
        self._meant_for = f.all_of(c for c in memory.prior.constraints if c not in standing)
        """What the prior's rules took for granted, and the constraints no longer ensure."""

    def state(self, ids: Ids) -> dict[str, int | None]:
        """A provisional value is given as not known."""
        triples = zip(self._names, self._numbers, ids, strict=True)
        return {name: None if id_ is None else numbers.get(id_) for name, numbers, id_ in triples}

    def rules(self, action: str) -> tuple[Rule, ...]:
        by_variable: list[list[Rule]] = []
        for effects in self._memory.dynamics.actions[action]:
            found = list(self._variable_rules(action, effects, by_variable))
            by_variable.append(self._with_evidence(found, effects))
        return tuple(rule for rules in by_variable for rule in rules)

    def _variable_rules(
        self, action: str, effects: Effects, earlier: list[list[Rule]]
    ) -> Iterator[Rule]:
        variable = effects.variable
        name = self._names[variable]
        learned = [
            (leaf, context)
            for leaf in sorted(tree.leaves(effects.root), key=self._order)
            if leaf.effect != effects.default
            and (context := self._context(leaf, effects)) != f.FALSE
        ]
        for rule in self._memory.prior.actions.get(action, ()):
            if name in rule.then:
                contexts = [context for _, context in learned]
                when = _both(rule.when, self._meant_for if effects.witnesses else f.TRUE)
                when = _excepting(when, contexts)
                is_replaced = _excepting(_both(rule.when, self._assumed), contexts) == f.FALSE
                if when != f.FALSE and not (contexts and is_replaced):
                    yield Rule(when, {name: rule.then[name]}, rule.held, rule.failed)
        for leaf, context in learned:
            if leaf.effect in self._numbers[variable]:
                yield Rule(context, {name: self._numbers[variable][leaf.effect]})
            elif leaf.effect <= FOLLOWS:
                leader = FOLLOWS - leaf.effect
                yield from self._following(leaf, context, leader, earlier[leader])

    def _following(
        self, leaf: Leaf, context: f.Formula, leader: int, leader_rules: Sequence[Rule]
    ) -> Iterator[Rule]:
        """A rule for each value that the leader can end on."""
        name, leader_name = self._names[leaf.variable], self._names[leader]
        for rule in leader_rules:
            if (when := _both(rule.when, context)) != f.FALSE:
                yield Rule(when, {name: rule.then[leader_name]})
        befores = [case.before for case, outcomes in leaf.entries if leaf.effect in outcomes]
        apart = sum(before[leader] != before[leaf.variable] for before in befores)
        if apart > _FROM_AFAR * len(befores):
            moves = [rule.when for rule in leader_rules]
            for number in sorted(self._numbers[leader].values()):
                when = _excepting(_both(f.Is(leader_name, number), context), moves)
                if when != f.FALSE:
                    yield Rule(when, {name: number})

    def _context(self, leaf: Leaf, effects: Effects) -> f.Formula:
        parts = []
        for (variable, other, value), answer in leaf.path:
            name, numbers = self._names[variable], self._numbers[variable]
            id_ = answer if value is None else value
            atom: f.Formula = f.FALSE
            if other is not None:
                atom = f.Same(name, self._names[other])
            elif id_ in numbers:
                atom = f.Is(name, numbers[id_])
            is_yes_or_no = other is not None or value is not None
            parts.append(f.negate(atom) if is_yes_or_no and not answer else atom)
        if effects.witnesses:
            name = self._names[leaf.variable]
            parts.append(f.any_of(f.Same(self._names[w], name) for w in effects.witnesses))
        return f.all_of(parts)

    def _order(self, leaf: Leaf) -> list[int]:
        return [self._numbers[t.variable].get(answer or 0, answer or 0) for t, answer in leaf.path]

    def _with_evidence(self, rules: list[Rule], effects: Effects) -> list[Rule]:
        if not rules:
            return rules
        variable, name = effects.variable, self._names[effects.variable]
        cases = Counter(
            (case.before, case.after[variable])
            for leaf in tree.leaves(effects.root)
            for case, _ in leaf.entries
        )
        index = RuleIndex(rules)
        tally: Counter[tuple[int, bool]] = Counter()
        for (before, after), count in cases.items():
            state = self.state(before)
            result = None if after is None else self._numbers[variable].get(after)
            for rule in index.candidates(state):
                if f.holds(rule.when, state):
                    tally[id(rule), result == rule.then[name]] += count
        return [
            Rule(r.when, r.then, r.held + tally[id(r), True], r.failed + tally[id(r), False])
            for r in rules
        ]


def _fixed_by(formula: f.Formula) -> dict[str, int]:
    return {part.variable: part.value for part in f.conjuncts(formula) if isinstance(part, f.Is)}


def _given(formula: f.Formula, context: f.Formula) -> f.Formula:
    """What the formula still asks for, where the context holds."""
    known = f.conjuncts(context)
    fixed = _fixed_by(context)
    if f.holds(formula, fixed) is False:
        return f.FALSE
    parts = [part for part in f.conjuncts(formula) if part not in known]
    if any(f.negate(part) in known for part in parts):
        return f.FALSE
    # An equality stays as it is, since `robot = pack` reads better than the value it implies.
    return f.all_of(
        part if isinstance(part, f.Same) and f.holds(part, fixed) is None else restrict(part, fixed)
        for part in parts
    )


def _both(first: f.Formula, second: f.Formula) -> f.Formula:
    return f.all_of([first, _given(second, first)])


def _excepting(formula: f.Formula, exceptions: Sequence[f.Formula]) -> f.Formula:
    fixed = _fixed_by(formula)
    for exception in exceptions:
        if f.holds(exception, fixed) is not False:
            formula = f.all_of([formula, f.negate(_given(exception, formula))])
    return formula
