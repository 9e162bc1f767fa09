"""How much of a config is read before it is refused as too large."""

from __future__ import annotations

import math

from alp_ros.formats.config.yaml_tree import Node


class Allowance:
    """Bytes do not bound the work: a file may hold millions of tiny items, or one huge formula."""

    def __init__(self, items: float = math.inf) -> None:
        self._allowed = items
        self.used = 0

    def use(self, items: int, place: Node) -> None:
        self.used += items
        if self.used > self._allowed:
            raise place.error(
                f"the config is over the limit of {self._allowed:,} items, counting each key, "
                f"each value and each character of a formula; shorten {place.label}"
            )
