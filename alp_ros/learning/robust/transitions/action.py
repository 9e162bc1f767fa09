"""All that is learned of one action: a tree for each variable, and a record of its tries."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.layout import Fact, Facts, Ids, Layout, Term
from alp_ros.learning.robust.relabelling import Relabelling
from alp_ros.learning.robust.transitions.cases import Cases
from alp_ros.learning.robust.transitions.configured import Branch, branches
from alp_ros.learning.robust.transitions.leaf import STAYS
from alp_ros.learning.robust.transitions.literals import Literal
from alp_ros.learning.robust.transitions.tree import Tree
from alp_ros.learning.robust.values import UNKNOWN
from alp_ros.model.formula import TRUE
from alp_ros.model.rules import Rule
from alp_ros.model.terms import AFTER

_MOST_FACTS = 96  # that a tree may test
_LETTERS = ("x", "y", "z", "u", "v", "w")


class Target:
    """A variable, or a family applied to subjects, with its tree and the terms that it tests."""

    def __init__(
        self,
        layout: Layout,
        term: Term,
        scope: Mapping[str, str],
        rules: Sequence[Rule],
        sizes: Mapping[str, int],
        is_bystander: bool = False,
    ) -> None:
        self.term, self.is_bystander = term, is_bystander
        configured = list(branches(rules, term))
        named = list(dict.fromkeys(text for branch in configured for text in branch.terms()))
        subjects = layout.subjects(scope)
        stated = [layout.term(text, scope) for text in named if not text.endswith(AFTER)]
        others = dict.fromkeys([term, *facts_about(layout, subjects), *stated])
        self.facts = [other for other in others if other.slot < 0]
        earlier = subjects[: term.slot if term.slot >= 0 else len(layout.plain)]
        self.leaders = [
            other.slot
            for other in earlier
            if other.text + AFTER in named
            or (other.domain == term.domain and other.text in layout.sensed - {term.family})
        ]
        """The plain variables whose next value this one may take."""
        after = [Term(subjects[slot].text + AFTER, term.domain) for slot in self.leaders]
        terms = [*subjects, *self.facts, *after]
        texts = {other.text for other in terms}
        configured = [branch for branch in configured if texts.issuperset(branch.terms())]
        self.tree = Tree(terms, term, configured, layout.booleans, sizes)
        self.is_configured = bool(configured)
        if rules and not configured:  # the config says what the action does, and this is not in it
            self.tree.leaf(()).kinds[STAYS] += tuning.FRAME_WEIGHT
        self.literal: Literal | None = None
        """Only where its sensor is faint."""

    def weigh(self, step: int, context: Ids, odds: tuple[float, float], alpha: float) -> None:
        """Learn from faint readings. The tree is told the verdict, as if by a config."""
        tree, effect = self.tree, None
        if not self.is_bystander and not self.is_configured:
            self.literal = self.literal or Literal()
            self.literal.add(*odds)
            tree.branches = {}
            if (effect := self.literal.effect) is not None:
                rule = Rule(TRUE, {self.term.text: effect}, self.literal.tries)
                tree.branches = {UNKNOWN: [Branch(rule, self.term.text)]}
        if context[tree.own] != UNKNOWN and not tree.branch(context):
            tree.learn(step, context, context[tree.own], 1, alpha)

    def context(self, subjects: Ids, facts: Facts, after: Ids) -> Ids:
        """`after` has the next values of the plain variables before this one."""
        if self.facts:
            subjects += tuple([term.value(subjects, facts) for term in self.facts])
        return (
            subjects + tuple([after[slot] for slot in self.leaders]) if self.leaders else subjects
        )


class ActionModel:
    """A fact that its subjects name, such as `held(b)`, has a tree of its own.

    The other members of a family are bystanders, and share one.
    """

    def __init__(
        self,
        layout: Layout,
        parameters: Mapping[str, str],
        rules: Sequence[Rule],
        sizes: Mapping[str, int],
    ) -> None:
        self.parameters = dict(parameters)
        subjects = layout.subjects(parameters)
        self.arguments = range(len(layout.plain), len(subjects))
        self.plain = [
            Target(layout, term, parameters, rules, sizes) for term in subjects[: len(layout.plain)]
        ]
        self.named = [
            Target(layout, term, parameters, rules, sizes) for term in facts_about(layout, subjects)
        ]
        self.bystanders: dict[str, Target] = {}
        self.each: dict[str, dict[str, str]] = {}
        """The parameters of each family's bystander."""
        taken = {*parameters, *layout.domain_of}
        for family, domains in layout.families.items():
            letters = (f"{letter}{'_' * n}" for n in itertools.count() for letter in _LETTERS)
            free = (letter for letter in letters if letter not in taken)
            each = self.each[family] = dict(zip(free, domains, strict=False))
            scope = {**parameters, **each}
            term = layout.applied(family, layout.subjects(scope)[len(subjects) :])
            self.bystanders[family] = Target(layout, term, scope, rules, sizes, is_bystander=True)
        terms = [*subjects, *(target.term for target in self.named)]
        self.tries = Cases(terms)
        """Each with 1 if it changed anything."""
        self.controls = Cases(terms)
        """Arbitrary arguments at arbitrary steps: what would hold before a try by chance."""
        self.timed = Cases(terms)
        """Each with its microseconds."""

    @property
    def targets(self) -> list[Target]:
        return [*self.plain, *self.named, *self.bystanders.values()]

    def named_facts(self, subjects: Ids, facts: Facts) -> dict[Fact, Target]:
        return {target.term.fact(subjects, facts): target for target in reversed(self.named)}

    def place(self, named: Mapping[Fact, Target], fact: Fact, subjects: Ids) -> tuple[Target, Ids]:
        """The tree that speaks for a fact, and that tree's subjects."""
        if fact in named:
            return named[fact], subjects
        return self.bystanders[fact[0]], subjects + fact[1]

    def forecast(
        self, variable: int | Fact, subjects: Ids, facts: Facts, after: Ids
    ) -> dict[int, float]:
        if isinstance(variable, int):
            target = self.plain[variable]
        else:
            target, subjects = self.place(self.named_facts(subjects, facts), variable, subjects)
        return target.tree.forecast(target.context(subjects, facts, after))[0]

    def note(self, cases: Cases, step: int, amount: int, subjects: Ids, facts: Facts) -> None:
        cases.add(step, amount, (*subjects, *[t.term.value(subjects, facts) for t in self.named]))
        if len(cases) > 2 * tuning.TREE_CASES:
            cases.trim(tuning.TREE_CASES)

    def relabel(self, relabelling: Relabelling) -> None:
        for target in self.targets:
            is_sensed = target.term.slot == relabelling.slot >= 0
            target.tree.relabel(relabelling, self.arguments, is_sensed=is_sensed)
        for cases in (self.tries, self.controls, self.timed):
            cases.relabel(relabelling, self.arguments)


def facts_about(layout: Layout, subjects: Sequence[Term]) -> list[Term]:
    """Parameters come before plain variables: `open(to)` says more than `open(robot)`."""
    ordered = [*subjects[len(layout.plain) :], *subjects[: len(layout.plain)]]
    terms = (term for family in layout.families for term in layout.applications(family, ordered))
    return list(itertools.islice(terms, _MOST_FACTS))
