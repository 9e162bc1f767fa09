"""What one action does to one variable: a tree that is kept up as cases come in."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from alp_ros.learning.robust import tree
from alp_ros.learning.robust.induction import Inducer
from alp_ros.learning.robust.layout import Case, Ids, Layout
from alp_ros.learning.robust.tree import AS_PRIOR, FOLLOWS, UNCHANGED, Entry, Fork, Leaf, Node, Test

_MOST_CASES = 1024  # in a tree that is regrown whole; a larger one regrows leaf by leaf
_LEAF_SIZES = (16, 256)
_FEW_CASES = 4
KNOWN, NEW = "known", "new"


class Effects:
    def __init__(self, variable: int, layout: Layout, has_prior: bool) -> None:
        self.variable = variable
        self.witnesses = layout.witnesses[variable]
        leaders = layout.leaders[variable]
        self.default = AS_PRIOR if has_prior else UNCHANGED
        relative = (self.default, UNCHANGED, *(FOLLOWS - leader for leader in leaders))
        self.relative = tuple(dict.fromkeys(relative))
        """The outcomes that name no value."""
        self.root: Node = Leaf(variable, (), self.default, ())
        self.size, self.leaf_count = 0, 1
        self.retries, self.miss_rate = 0, 0.0
        """How often an outcome that has been seen before fails to repeat."""
        self.misses_due, self.cases_due = 1, 8
        """How many more of each bring on the next regrowth."""
        self.novelties: list[dict[int | str, float]] = [
            {**dict.fromkeys((*self.relative, KNOWN, NEW), 0.5), self.default: 1.0} for _ in (0, 1)
        ]
        """What kinds of outcome have come unforeseen: at a first try, and at a later one."""

    def is_in_sight(self, state: Ids) -> bool:
        own = state[self.variable]
        return not self.witnesses or (own is not None and own in [state[w] for w in self.witnesses])

    def can_learn(self, case: Case) -> bool:
        """Finding a hidden variable elsewhere is no effect, and nor is a guess at where it went."""
        before, after = case.before[self.variable], case.after[self.variable]
        if before is None or after is None or not self.is_in_sight(case.before):
            return False
        return self.is_in_sight(case.after) or after in (before, case.expected[self.variable])

    def leaf_for(self, state: Ids) -> Leaf | None:
        node: Node | None = self.root if self.is_in_sight(state) else None
        while type(node) is Fork:
            node = node.children.get(node.test.answer(state))
        return node  # type: ignore[return-value]  # `type is` narrows less than isinstance

    def entry(self, case: Case) -> Entry:
        variable = self.variable
        result = case.after[variable]
        assert result is not None
        fitting = [o for o in self.relative if tree.result_of(o, variable, case) == result]
        return case, (*fitting, result)

    def add(self, case: Case, is_new: bool, inducer: Callable[[], Inducer]) -> Node | None:
        """Learn from a case. Gives the part of the tree that is to be judged anew, if any."""
        entry = self.entry(case)
        outcomes = entry[1]
        leaf = self._open_leaf(case.before)
        tried = leaf.has_tried(case.before[self.variable])
        hit = leaf.outcome in outcomes
        if not tried or not hit:
            kind = outcomes[0] if outcomes[0] < 0 else NEW if is_new else KNOWN
            # Where a rule is tested, a "new value" is far more often a wild reading.
            self.novelties[tried][kind] += not (tried and is_new)
        if tried:
            self.retries = min(self.retries + 1, _LEAF_SIZES[1])
            self.miss_rate += ((not hit) - self.miss_rate) / max(self.retries, 16)
        was_empty = not leaf.entries
        leaf.add(entry)
        self.size += 1
        room = min(max(_MOST_CASES // self.leaf_count, _LEAF_SIZES[0]), _LEAF_SIZES[1])
        while len(leaf.entries) > room:
            leaf.forget_oldest()
            self.size -= 1
        self.cases_due -= 1
        self.misses_due -= not hit and not was_empty
        if (self.misses_due <= 0 or self.cases_due <= 0) and self._is_small():
            return self.regrow(self.root, inducer())
        if not hit:
            return self.regrow(leaf, inducer()) if self._is_shaken(leaf) else None
        # An outcome that was held back as unreliable is judged again when it holds.
        is_due = leaf.misses < 3 or len(leaf.entries) <= 32 or case.step % 4 == 0
        return leaf if leaf.effect != leaf.outcome and is_due else None

    def _is_small(self) -> bool:
        return self.size <= _MOST_CASES and self.leaf_count <= _MOST_CASES // _LEAF_SIZES[0]

    @staticmethod
    def _is_shaken(leaf: Leaf) -> bool:
        """Whether the miss just added could change what the leaf says."""
        size, misses = len(leaf.entries), leaf.misses
        if size <= 16:
            return True
        if 4 * misses > size:  # a noisy leaf misses all the time, so it is looked at seldom
            return leaf.entries[-1][0].step % 4 == 0
        return any(leaf.outcome not in leaf.entries[back][1] for back in (-2, -3, -4))

    def _open_leaf(self, state: Ids) -> Leaf:
        node = self.root
        while isinstance(node, Fork):
            answer = node.test.answer(state)
            if answer not in node.children:
                path = (*node.path, (node.test, answer))
                node.children[answer] = Leaf(self.variable, path, self.default, ())
                self.leaf_count += 1
            node = node.children[answer]
        return node

    def regrow(self, old: Node, inducer: Inducer) -> Node:
        entries = tree.entries(old)
        new: Node = Leaf(self.variable, old.path, self.default, ())
        if entries:
            _, new = inducer.grow(entries, old.path)
        self._replace(old, new)
        fresh = list(tree.leaves(new))
        self.size += sum(len(leaf.entries) for leaf in fresh) - len(entries)
        self.leaf_count += len(fresh) - sum(1 for _ in tree.leaves(old))
        if new is self.root:
            self.misses_due = 1 + sum(leaf.misses for leaf in fresh) // 3
            self.cases_due = max(8, 2 * self.size)
        return new

    def _replace(self, old: Node, new: Node) -> None:
        if not old.path:
            self.root = new
            return
        parent = self.root
        for _, answer in old.path[:-1]:
            assert isinstance(parent, Fork)
            parent = parent.children[answer]
        assert isinstance(parent, Fork)
        parent.children[old.path[-1][1]] = new

    def revise(self, revised: dict[int, Case | None], inducer: Inducer) -> list[Node]:
        """Swap the cases of the given steps for new readings of them, or for nothing."""
        moved: list[Case] = []
        touched: dict[tree.Path, list[Entry]] = {}
        for leaf in tree.leaves(self.root):
            if any(case.step in revised for case, _ in leaf.entries):
                touched[leaf.path] = [e for e in leaf.entries if e[0].step not in revised]
                moved += filter(None, (revised.get(case.step) for case, _ in leaf.entries))
        if not touched:
            return []
        is_minor = len(revised) <= _FEW_CASES
        for case in moved:
            if self.can_learn(case):
                leaf = self._open_leaf(case.before)
                touched.setdefault(leaf.path, list(leaf.entries)).append(self.entry(case))
        fresh = [Leaf(self.variable, path, self.default, kept) for path, kept in touched.items()]
        for leaf in fresh:
            self._replace(leaf, leaf)
        if not _prune(self.root):
            self.root = Leaf(self.variable, (), self.default, ())
        self._recount()
        if self._is_small() and not is_minor:
            return [self.regrow(self.root, inducer)]
        return [self.regrow(leaf, inducer) for leaf in fresh if leaf.entries]

    def _recount(self) -> None:
        sizes = [len(leaf.entries) for leaf in tree.leaves(self.root)]
        self.size, self.leaf_count = sum(sizes), max(len(sizes), 1)

    def snapshot(self) -> dict[str, Any]:
        return {
            "tree": _node_data(self.root),
            "misses": [self.retries, self.miss_rate],
            "due": [self.misses_due, self.cases_due],
            "novelties": [list(kinds.items()) for kinds in self.novelties],
        }

    def restore(self, data: dict[str, Any], cases: dict[int, Case]) -> None:
        def node_from(saved: dict[str, Any], path: tree.Path) -> Node:
            if "test" in saved:
                test = Test(*saved["test"])
                below = {key: node_from(c, (*path, (test, key))) for key, c in saved["children"]}
                return Fork(path, test, below)
            entries = (self.entry(cases[step]) for step in saved["steps"])
            leaf = Leaf(self.variable, path, saved["outcome"], entries)
            leaf.effect, leaf.counts = saved["effect"], dict(saved["counts"])
            return leaf

        self.root = node_from(data["tree"], ())
        self.retries, self.miss_rate = data["misses"]
        self.misses_due, self.cases_due = data["due"]
        self.novelties = [dict(kinds) for kinds in data["novelties"]]
        self._recount()


def _prune(node: Node) -> bool:
    """Drop the branches that have no cases. True if any case is left."""
    if isinstance(node, Leaf):
        return bool(node.entries)
    node.children = {answer: child for answer, child in node.children.items() if _prune(child)}
    return bool(node.children)


def _node_data(node: Node) -> dict[str, Any]:
    if isinstance(node, Fork):
        children = [[answer, _node_data(child)] for answer, child in node.children.items()]
        return {"test": list(node.test), "children": children}
    return {
        "outcome": node.outcome,
        "effect": node.effect,
        "counts": list(node.counts.items()),
        "steps": [case.step for case, _ in node.entries],
    }
