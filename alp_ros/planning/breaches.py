"""Given rules that can lead from a state that meets the constraints to one that does not."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from alp_ros.model import formula as f
from alp_ros.model.arithmetic import Amount, Compare, Count, Distance, Seconds, comparison, linear
from alp_ros.model.domain import Domain
from alp_ros.model.optimiser import Effort
from alp_ros.model.rules import Effect, Rule
from alp_ros.model.simplify import unquantified
from alp_ros.model.solver import solve_terms
from alp_ros.model.terms import (
    After,
    Expression,
    Term,
    Value,
    Variable,
    find,
    parameters_of,
    rewritten,
    substituted,
)

_Effects = Sequence[tuple[f.Formula, Variable, Term]]
"""Where a condition holds, a variable is set to a term."""
_Cases = list[tuple[f.Formula, Term]]
"""A term's value under each of some conditions, of which just one holds."""


def breaches(domain: Domain, effort: Effort) -> Iterator[tuple[str, f.Formula]]:
    """Each rule, as a message calls it, with a constraint that it can break and `keep` lacks.

    The action's other sure rules take effect with it. A comparison of several numbers is taken as
    able to go either way, so a breach may be reported that closer reasoning would rule out.
    """
    variables = domain.variables
    held = [unquantified(x, variables) for x in (*domain.constraints, *domain.keep)]
    for constraint in (each for each in domain.constraints if each not in domain.keep):
        names = {variable.name for variable in find(Variable, constraint)}
        for action, rules in domain.actions.items():
            given = [r for r in rules if not (r.held or r.failed)]
            guard = [
                domain.assumed.get(action, f.TRUE),
                f.negate(domain.forbidden.get(action, f.FALSE)),
            ]
            for rule in (r for r in given if any(v.name in names for v, _ in r.effects)):
                sure = [
                    p
                    for r in rules
                    if (r is not rule or r.each) and r.chance == 1
                    for p in _plain(r, domain)
                ]
                others = [(p.when, *pair) for p in sure for pair in p.then.items()]
                cases = ((p.when, then) for p in _plain(rule, domain) for _, then in p.outcomes)
                if any(
                    _can_break(domain, constraint, [*held, *guard], *case, others, effort)
                    for case in cases
                ):
                    yield f"rule {rules.index(rule) + 1} of {action}", constraint
                    break


def _plain(rule: Rule, domain: Domain) -> Iterator[Rule]:
    """Rules with no table and no parameters of their own."""
    own = parameters_of(rule.each)
    for row in rule.by_row():
        for values in domain.variables.combinations(rule.each.values()):
            terms: Mapping[Expression, Term] = {
                p: Value(n, p.domain) for p, n in zip(own, values, strict=True)
            }
            yield row.rewritten(terms.get) if own else row


def _can_break(
    domain: Domain,
    constraint: f.Formula,
    given: Sequence[f.Formula],
    when: f.Formula,
    then: Effect,
    others: _Effects,
    effort: Effort,
) -> bool:
    known = f.by_text(f.required(when))
    effort.spend(len(others))
    effects = [e for e in others if f.opaque_parts(e[0]) or f.holds(e[0], known) is not False]
    effects += [(f.TRUE, *pair) for pair in then.items()]
    for part in f.conjuncts(unquantified(constraint, domain.variables)):
        if (after := _regressed(part, effects, domain)) != part:
            claims = [unquantified(x, domain.variables) for x in (*given, when, f.negate(after))]
            if (
                solve_terms(
                    [rewritten(x, _canonical) for x in claims], domain.variables, effort=effort
                )
                is not None
            ):
                return True
    return False


def _regressed(formula: f.Formula, effects: _Effects, domain: Domain) -> f.Formula:
    """What must hold before the effects for the formula to hold after them."""

    def replaced(node: Expression) -> f.Formula | None:
        if isinstance(node, f.Atom):
            left, right = (_values(side, effects) for side in node.children)
            if len(left) == len(right) == 1 and (left[0][1], right[0][1]) == node.children:
                return node
            return f.any_of(f.all_of([a, b, f.equality(x, y)]) for a, x in left for b, y in right)
        return _compared(node, effects, domain) if isinstance(node, Compare) else None

    return rewritten(formula, replaced)


def _compared(compare: Compare, effects: _Effects, domain: Domain) -> f.Formula:
    cases: _Cases = [(f.TRUE, linear([], compare.excess.constant))]
    for factor, term in compare.excess.parts:
        own = _counts(term, effects, domain) if isinstance(term, Count) else _values(term, effects)
        cases = [
            (f.all_of([a, b]), linear([(1, x), (factor, y)])) for a, x in cases for b, y in own
        ]
    if [total for _, total in cases] == [compare.excess]:
        return compare
    return f.any_of(f.all_of([when, _with_excess(compare, x)]) for when, x in cases)


def _with_excess(compare: Compare, excess: Term) -> f.Formula:
    """The solver does not know that a change the right way cannot break it, so this says so."""
    change = linear([(1, excess), (-1, compare.excess)])
    way = (">" in compare.sign) - ("<" in compare.sign)
    is_harmless = (
        way
        and way * change.constant >= 0
        and all(
            way * factor > 0 and isinstance(term, Count | Distance | Seconds)
            for factor, term in change.parts
        )
    )
    return f.any_of([comparison(excess, compare.sign, 0), compare if is_harmless else f.FALSE])


def _canonical(node: Expression) -> Count | None:
    """So that `count(b in box, held(b))` is seen to be `count(x in box, held(x))`."""
    if not isinstance(node, Count):
        return None
    each = f.Bound(f"({node.each.domain})", node.each.domain)
    return Count(each, substituted(node.condition, {node.each: each}))


def _counts(count: Count, effects: _Effects, domain: Domain) -> _Cases:
    """As if at most one object changed."""
    gains, losses = [], []
    for value in domain.variables.domains[count.each.domain]:
        before = substituted(count.condition, {count.each: Value(value, count.each.domain)})
        if (after := _regressed(unquantified(before, domain.variables), effects, domain)) != before:
            gains.append(f.all_of([f.negate(before), after]))
            losses.append(f.all_of([before, f.negate(after)]))
    gain, loss = f.any_of(gains), f.any_of(losses)
    if not gains:
        return [(f.TRUE, count)]
    up, down = f.all_of([gain, f.negate(loss)]), f.all_of([loss, f.negate(gain)])
    steps = [(up, 1), (down, -1), (f.negate(f.any_of([up, down])), 0)]
    return [(when, linear([(1, count)], step)) for when, step in steps]


def _values(term: Term, effects: _Effects) -> _Cases:
    """After the effects, of which the last prevails."""
    found: _Cases = []
    otherwise = f.TRUE
    for when, variable, to in reversed(effects) if isinstance(term, Variable) else ():
        if isinstance(term, Variable) and variable.name == term.name:
            applies = f.all_of([when, *map(f.equality, variable.arguments, term.arguments)])
            if isinstance(to, After):
                own = _values(to.variable, [e for e in effects if e[1].name != term.name])
            else:
                own = [
                    (
                        f.TRUE,
                        substituted(to.value, {variable: term}) if isinstance(to, Amount) else to,
                    )
                ]
            found += [(f.all_of([otherwise, applies, case]), value) for case, value in own]
            otherwise = f.all_of([otherwise, f.negate(applies)])
    return [case for case in (*found, (otherwise, term)) if case[0] != f.FALSE]
