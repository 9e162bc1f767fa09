"""The config's rules, as branches that take precedence over what a tree has learned."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from alp_ros.learning.robust.layout import Term
from alp_ros.model import formula as f
from alp_ros.model.rules import Outcome, Rule, Table
from alp_ros.model.simplify import rewrite
from alp_ros.model.terms import split_call, substituted


@dataclass(eq=False)
class Branch:
    """A rule with no table, cut down to one tree's variable and put in that tree's terms."""

    rule: Rule
    target: str
    source: tuple[int, str] = (0, "")
    """The position of the rule that it comes from, and the name of that rule's table."""
    keys: tuple[str, ...] = ()
    is_valued: bool = False
    """Whether that table gives the value."""
    held: int = 0
    """Since the config was read."""
    failed: int = 0
    deficit: float = 0.0
    """By how much the tree has lately foretold its cases better."""

    def outcomes(self) -> list[tuple[float, int | str]]:
        return [(p, then[self.target]) for p, then in self.rule.outcomes if self.target in then]

    def terms(self) -> list[str]:
        effects = [to for _, to in self.outcomes() if isinstance(to, str)]
        return [*f.variables_in(self.rule.when), *effects]

    def trust(self, weight: float) -> float:
        """Tries' worth of trust in the rule's own chance."""
        return max(weight, self.rule.held + self.rule.failed)

    def chance(self, weight: float) -> float:
        """Of any of its outcomes."""
        trust, stated = self.trust(weight), sum(chance for chance, _ in self.outcomes())
        tries = self.held + self.failed
        return (trust * stated + self.held) / (trust + tries) if tries else stated


def is_learnable(rule: Rule) -> bool:
    """A tree has a variable's own arguments in scope, and so no other parameter of a rule."""
    targets = [target for _, then in rule.outcomes for target in then]
    return all(set(rule.each) <= set(split_call(target)[1]) for target in targets)


def branches(rules: Sequence[Rule], target: Term) -> Iterator[Branch]:
    head = target.family or target.text
    for position, whole in enumerate(filter(is_learnable, rules)):
        for stated in dict.fromkeys(v for _, then in whole.outcomes for v in then):
            name, arguments = split_call(stated)
            if name != head:
                continue
            pairs = list(zip(arguments, (term.text for term in target.arguments), strict=True))
            renamed = {theirs: ours for theirs, ours in pairs if theirs in whole.each}
            if all(a in renamed or a.isdecimal() or a == ours for a, ours in pairs):
                ground = [f.Is(ours, int(theirs)) for theirs, ours in pairs if theirs.isdecimal()]
                table = whole.table or Table("", (), {})
                keys = tuple(substituted(key, renamed) for key in table.keys)
                is_valued = whole.then.get(stated) == table.term
                for rule in whole.by_row():
                    cut = _cut(rule, stated, target.text, renamed, ground)
                    if cut.when != f.FALSE:
                        yield Branch(cut, target.text, (position, table.name), keys, is_valued)


def _cut(
    rule: Rule, stated: str, target: str, renamed: dict[str, str], ground: Sequence[f.Formula]
) -> Rule:
    outcomes = [
        Outcome(chance, {target: substituted(to, renamed) if isinstance(to, str) else to})
        for chance, then in rule.outcomes
        if (to := then.get(stated)) is not None
    ]
    return dataclasses.replace(
        rule,
        when=f.all_of([*ground, _renamed(rule.when, renamed)]),
        then=outcomes[0].then,
        chance=outcomes[0].chance,
        others=tuple(outcomes[1:]),
        each={},
    )


def _renamed(formula: f.Formula, names: dict[str, str]) -> f.Formula:
    def renamed(atom: f.Is | f.Same) -> f.Formula:
        if isinstance(atom, f.Is):
            return f.Is(substituted(atom.variable, names), atom.value)
        left, right = substituted(atom.left, names), substituted(atom.right, names)
        return f.TRUE if left == right else f.Same(left, right)

    return rewrite(formula, renamed) if names else formula
