"""From a tag's id, as a reader sends it, to its object's name."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence

from alp_ros import limits
from alp_ros.model.names import Spellings

_MOST_IDS = 20_000
_MOST_LISTED = 5
_HEX = re.compile(r"(0x)?[0-9a-f]+([-: ][0-9a-f]{2,})*")


class TagNames:
    def __init__(self, names: Mapping[str, str], domain: str) -> None:
        self._names, self._domain = names, domain
        self._listed = Spellings(names, _as_code)
        self._objects = Spellings(names.values())
        """An id that is not listed may spell one of them."""
        self._heard: dict[str, str] = {}

    @property
    def doubt(self) -> str:
        """Not empty if some listed ids were never heard, while others were."""
        named, heard = set(self._names.values()), set(self._heard.values())
        missed = [each for each, name in self._names.items() if name not in heard][:_MOST_LISTED]
        others = [each for each, name in self._heard.items() if name not in named][:_MOST_LISTED]
        if not (missed and others):
            return ""
        return (
            f"`names` lists ids that were never heard ({', '.join(missed)}), and not some that "
            f"were ({', '.join(others)}); if those are the same tags, spell them as heard"
        )

    def keep_only(self, objects: Collection[str]) -> None:
        """Forget the ids of all but these and the listed ones, so that tags may come and go."""
        self._objects = Spellings(kept := dict.fromkeys([*self._names.values(), *objects]))
        self._heard = {each: name for each, name in self._heard.items() if name in kept}

    def of_text(self, text: str) -> str:
        return self._name(text, ())

    def of_numbers(self, numbers: Sequence[int]) -> str:
        """A bundle of tags has several."""
        return self._name("_".join(map(str, sorted(numbers))), numbers)

    def _name(self, text: str, numbers: Sequence[int]) -> str:
        if text not in self._heard:
            if not text or len(self._heard) >= _MOST_IDS:
                return ""
            self._heard[text] = self._listed_name(text, numbers) or self._own_name(text, numbers)
        return self._heard[text]

    def _listed_name(self, text: str, numbers: Sequence[int]) -> str:
        if text in self._names or not numbers:
            return self._names.get(self._listed.find(text) or "", "")
        return next((name for each, name in self._names.items() if _as_number(each) in numbers), "")

    def _own_name(self, text: str, numbers: Sequence[int]) -> str:
        if numbers or text.lstrip("-").isdecimal():  # which would mean the value with that number
            text = f"{self._domain}_{text}"
        name = "".join(filter(str.isprintable, text))[: limits.NAME_LENGTH].strip()
        return self._objects.spelt(name)


def _as_code(identity: str) -> str:
    """An id, whatever its letter case, its leading zeros and the marks between its bytes.

    >>> _as_code("0xE2:00:1A"), _as_code("007"), _as_code("Tag-A")
    ('e2001a', '7', 'tag-a')
    """
    text = identity.casefold().strip()
    return re.sub(r"^0x|[-: ]", "", text).lstrip("0") if _HEX.fullmatch(text) else text


def _as_number(identity: str) -> int | None:
    try:
        return int(identity, 16 if "x" in identity.lower() else 10)
    except ValueError:
        return None
