"""`alp name`: give names to a stored model's values."""

from __future__ import annotations

import argparse

from alp_ros.errors import AlpError
from alp_ros.formats.config.naming import checked_names, domain_meant
from alp_ros.formats.text import printable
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
            domain = domain_meant(arguments.domain, variables)
            names = checked_names(map(_pair, arguments.names), domain, variables)
        except AlpError as error:
            raise AlpError(f"{path}: {error}") from None
        with store.batch():
            for value, name in names.items():
                store.name_value(domain, value, name)
    for value, name in names.items():
        print(printable(f"{domain} {value} is now {name}"))
    return 0


def _pair(text: str) -> tuple[str, str]:
    word, sign, name = (part.strip() for part in text.partition("="))
    if not sign:
        raise AlpError(f"{text!r} is not VALUE=NAME; write it as in 0=start")
    return word, name
