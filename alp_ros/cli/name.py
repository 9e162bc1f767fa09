"""`alp name`: give names to a stored model's values."""

from __future__ import annotations

import argparse

from alp_ros.errors import AlpError, suggest
from alp_ros.formats.config.domain import check_value_name
from alp_ros.formats.text import printable
from alp_ros.model.variables import Variables
from alp_ros.store import Store
from alp_ros.store.lookup import require_store


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a store, or its folder")
    parser.add_argument("domain", metavar="DOMAIN", help="a domain, or a variable that has it")
    parser.add_argument(
        "names", metavar="VALUE=NAME", nargs="+", help="a value by its number or its present name"
    )


def run(arguments: argparse.Namespace) -> int:
    path = require_store(arguments.model, "a config's values are named in its `names` section")
    with Store.open(path) as store:
        variables = store.learner.domain.variables
        try:
            domain = _domain(arguments.domain, variables)
            names = _names(arguments.names, domain, variables)
        except AlpError as error:
            raise AlpError(f"{path}: {error}") from None
        with store.batch():
            for value, name in names.items():
                store.name_value(domain, value, name)
    for value, name in names.items():
        print(printable(f"{domain} {value} is now {name}"))
    return 0


def _domain(word: str, variables: Variables) -> str:
    domain = word if word in variables.domains else variables.domain_of.get(word)
    if domain is None:
        hint = suggest(word, [*variables.domains, *variables.domain_of])
        raise AlpError(f"{word!r} is neither a domain nor a variable; {hint}")
    return domain


def _names(pairs: list[str], domain: str, variables: Variables) -> dict[int, str]:
    """All are checked together, so that two values can swap their names."""
    old = variables.names.get(domain, {})
    values = {name: value for value, name in old.items()}
    values.update((str(value), value) for value in variables.domains[domain])
    new = {}
    for pair in pairs:
        word, sign, name = (part.strip() for part in pair.partition("="))
        if not sign:
            raise AlpError(f"{pair!r} is not VALUE=NAME; write it as in 0=start")
        if word not in values:
            raise AlpError(f"{word!r} is not a value of {domain}; {suggest(word, values)}")
        new[values[word]] = name
    taken = {name: value for value, name in old.items() if value not in new}
    for value, name in new.items():
        check_value_name(name, domain, taken)
        taken[name] = value
    return new
