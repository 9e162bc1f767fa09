"""Reading a config's rules, and the tables that they look up."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Sequence

from alp_ros.errors import suggest
from alp_ros.formats.config.vocabulary import Vocabulary, identifier
from alp_ros.formats.config.yaml_tree import Fields, Node
from alp_ros.model.formula import TRUE
from alp_ros.model.names import call, split_call
from alp_ros.model.rules import Effect, Outcome, Row, Rule, Table
from alp_ros.model.terms import NUMBER, TableValue, Term, Variable

RULE_KEYS = ("when", "then", "held", "failed", "chance", "others", "each", "table")
_ROUNDING = 1e-3  # how far each chance, written to a few places, may stray


class RuleReader:
    def __init__(self, tables: Node | None, no_effect: Node | None) -> None:
        self._tables = {key.name(): (key, node) for key, node in tables.pairs()} if tables else {}
        self._unread = dict(self._tables)
        # What it says of a table that a person has taken out is simply not used.
        self._no_effect = {key.name(): node for key, node in no_effect.pairs()} if no_effect else {}

    def rule(self, item: Node, vocabulary: Vocabulary, action: str | None = None) -> Rule:
        node = dataclasses.replace(item, label="a rule")
        has_table = "table" in node.fields(optional=RULE_KEYS)
        required = ["then"] if has_table else ["when", "then"]
        fields = node.fields(required=required, optional=RULE_KEYS)
        each = vocabulary.new_parameters(fields.get("each"))
        vocabulary = vocabulary.within(each)
        when = vocabulary.formula(fields["when"]) if "when" in fields else TRUE
        table = self._lookup(fields["table"], vocabulary) if has_table else None
        looked_up: set[str] = set()  # the domains of the variables that the table sets

        def effect(then: Node) -> Effect:
            changes: dict[Variable, Term] = {}
            for variable, value in vocabulary.targets(then).items():
                if variable.domain == NUMBER:
                    changes[variable] = vocabulary.amount(value, action)
                elif table and split_call(value.text("a value")) == split_call(
                    fields["table"].text()
                ):
                    changes[variable] = TableValue(variable.domain)
                    looked_up.add(variable.domain)
                else:
                    changes[variable] = vocabulary.value_or_term(value, variable.domain)
            return changes

        then = effect(fields["then"])
        chance, rivals = _chances(node, fields, "then")
        others = tuple(Outcome(share, effect(other)) for share, other in rivals)
        if len(looked_up) > 1:
            raise node.error(
                f"a table cannot give values of both {' and '.join(sorted(looked_up))}"
            )
        if table:
            finite = [variable.domain for variable in then if variable.domain != NUMBER]
            domain = min(looked_up or finite, default="")
            rows = _Rows(domain, has_values=bool(looked_up), is_single=len(finite) == 1)
            table = rows.filled(table, self._tables[table.name][1], vocabulary)
            table = self._with_no_effect(table, vocabulary)
        held, failed = _evidence(fields)
        return Rule(when, then, held, failed, chance, others, each, table)

    def check_tables_were_read(self) -> None:
        for name, (key, _) in self._unread.items():
            raise key.error(
                f"no rule has `table: {name}(...)`; add that to one, or remove the table"
            )

    def _with_no_effect(self, table: Table, vocabulary: Vocabulary) -> Table:
        """A row that a person has added overrules the tries that had no effect there."""
        pairs = self._no_effect[table.name].pairs() if table.name in self._no_effect else []
        nodes = keyed(pairs, [key.domain for key in table.keys], vocabulary)
        tries = {key: node.whole() for key, node in nodes.items() if key not in table.rows}
        return dataclasses.replace(table, no_effect=tries)

    def _lookup(self, node: Node, vocabulary: Vocabulary) -> Table:
        """The table with no rows yet."""
        name, arguments = split_call(node.text("a table, such as `linked(robot, to)`"))
        if identifier(node, name, "a table") not in self._tables:
            raise node.error(f"{name!r} is not under `tables`; {suggest(name, self._tables)}")
        if vocabulary.variables.declares(name):
            raise node.error(f"{name!r} is already a variable; give the table another name")
        self._unread.pop(name, None)
        keys = [vocabulary.term(dataclasses.replace(node, content=text)) for text in arguments]
        return Table(name, tuple(keys), {})


def keyed(
    pairs: Iterable[tuple[Node, Node]], domains: Sequence[str], vocabulary: Vocabulary
) -> dict[tuple[int, ...], Node]:
    """A table's rows by their keys."""
    rows = {}
    for key_node, node in pairs:
        if (key := vocabulary.key(key_node, domains)) in rows:
            raise key_node.error(f"there is already a row for {call('', key)}; keep one of them")
        rows[key] = dataclasses.replace(node, label="a row")
    return rows


@dataclasses.dataclass(frozen=True)
class _Rows:
    """Reads the rows of one rule's table."""

    domain: str
    """That of their values."""
    has_values: bool
    """False where the table only lists where its rule applies."""
    is_single: bool
    """Whether the rule sets just one variable, to which `others` can then give other values."""

    def filled(self, table: Table, node: Node, vocabulary: Vocabulary) -> Table:
        is_list = node.is_list
        pairs = [(n, Node({}, n.origin, n.line)) for n in node.items()] if is_list else node.pairs()
        nodes = keyed(pairs, [key.domain for key in table.keys], vocabulary)
        rows = {key: self._row(node, vocabulary) for key, node in nodes.items()}
        return dataclasses.replace(table, rows=rows)

    def _row(self, node: Node, vocabulary: Vocabulary) -> Row:
        if self.has_values and not node.is_mapping:
            return Row(vocabulary.value(node, self.domain))
        keys = ["held", "failed", "chance"]
        keys += ["value", "others"] if self.has_values else ["others"] * self.is_single
        fields = node.fields(optional=keys)
        chance, rivals = _chances(node, fields, "value")
        others = tuple((share, vocabulary.value(other, self.domain)) for share, other in rivals)
        row = Row(None, *_evidence(fields), chance, others)
        if not self.has_values:
            return row
        value = node.fields(required=["value"], optional=keys)["value"]
        return dataclasses.replace(row, value=vocabulary.value(value, self.domain))


def _evidence(fields: Fields) -> tuple[int, int]:
    held, failed = (fields[key].whole() if key in fields else 0 for key in ("held", "failed"))
    return held, failed


def _chances(node: Node, fields: Fields, result: str) -> tuple[float, list[tuple[float, Node]]]:
    """The chance of the first outcome, and each other one with the node under its key `result`."""
    chance = _chance(fields["chance"]) if "chance" in fields else 1.0
    others = []
    for item in fields["others"].items() if "others" in fields else ():
        other = dataclasses.replace(item, label="an outcome").fields(required=["chance", result])
        others.append((_chance(other["chance"]), other[result]))
    total = chance + sum(share for share, _ in others)
    if total > 1 + _ROUNDING * len(others):
        remedy = "lower them" if "chance" in fields else "give the first outcome its `chance` too"
        raise node.error(f"the chances may add up to 1 at most, not {total:g}; {remedy}")
    return chance, others


def _chance(node: Node) -> float:
    if not 0 <= node.number() <= 1:
        raise node.expected("a chance from 0 to 1")
    return node.number()
