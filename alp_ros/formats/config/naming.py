"""Checks the names that a user gives to a learned model's values."""

from __future__ import annotations

from collections.abc import Iterable

from alp_ros.errors import AlpError, suggest
from alp_ros.formats.config.domain import check_value_name
from alp_ros.model.names import split_call
from alp_ros.model.variables import Variables


def domain_meant(word: str, variables: Variables) -> str:
    """The word is a domain, or a variable that has it."""
    domain = word if word in variables.domains else variables.domain_of.get(word)
    if domain is None and split_call(word)[0] in variables.numbers:
        raise AlpError(f"{word} is a number, so it has no values to name")
    if domain is None:
        hint = suggest(word, [*variables.domains, *variables.domain_of])
        raise AlpError(f"{word!r} is neither a domain nor a variable; {hint}")
    return domain


def checked_names(
    pairs: Iterable[tuple[str, str]], domain: str, variables: Variables
) -> dict[int, str]:
    """Each pair is a value's number or present name, and its new name.

    All are checked together, so that two values can swap their names.
    """
    old = variables.names.get(domain, {})
    values = {name: value for value, name in old.items()}
    values.update((str(value), value) for value in variables.domains[domain])
    new = {}
    for word, name in pairs:
        if word not in values:
            raise AlpError(f"{word!r} is not a value of {domain}; {suggest(word, values)}")
        new[values[word]] = name
    taken = {name: value for value, name in old.items() if value not in new}
    for value, name in new.items():
        check_value_name(name, domain, taken)
        taken[name] = value
    return new
