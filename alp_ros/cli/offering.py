"""The part of `alp init` that chooses which of a bag's fields to try, and names their sensors."""

from __future__ import annotations

import itertools
import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

from alp_ros.formats.bag.offers import Offer
from alp_ros.formats.bag.survey import Survey
from alp_ros.model.observation import HEADING
from alp_ros.sensing.paths import item_name
from alp_ros.sensing.spec import Source

_MOST_TRIED = 100  # the search compares pairs of them
_LONGEST_NAME = 150


def named_offers(survey: Survey, known: Mapping[str, Source]) -> tuple[dict[str, Offer], list[str]]:
    """By sensor, but for the known ones. Also what is not tried, each with the reason."""
    read = set(map(_where, known.values()))
    owners = {owner_of(source) for source in known.values()}
    by_owner: dict[str, list[Offer]] = defaultdict(list)
    for offer in survey.other_sensors():
        if _where(offer.source) not in read:
            by_owner[owner_of(offer.source)].append(offer)
    # In turns, so that one topic with many fields does not crowd out the others.
    ranked = [each for turn in itertools.zip_longest(*by_owner.values()) for each in turn if each]
    surplus = dict.fromkeys(ranked[_MOST_TRIED:])
    named: dict[str, Offer] = {}
    for owner, offers in by_owner.items():
        endings = _endings([each.source.field for each in offers])
        if owner not in owners:
            endings[0] = ""  # a type's first field is most often its main one
        for offer, ending in zip(offers, endings, strict=True):
            name = re.sub(r"\W+", "_", f"{owner}/{ending}".strip("/"))[:_LONGEST_NAME]
            while name in named or name in known or name == HEADING:  # to.yaw is no sensor's
                name += "_"
            if offer not in surplus:
                named[name] = offer
    why = f"only {_MOST_TRIED} fields are tried"
    return named, survey.untried + [f"{owner_of(s)} {s.field}: {why}" for s, _ in surplus]


def named_batteries(survey: Survey, taken: Collection[str]) -> dict[str, Source]:
    """By the name of the number and its sensor. Several are named after their topics."""
    sources, named = survey.batteries(), dict[str, Source]()
    for source in sources:
        name = re.sub(r"\W+", "_", source.topic.strip("/")) if sources[1:] else "battery"
        while name in named or name in taken:
            name += "_level"
        named[name] = source
    return named


def _where(source: Source) -> tuple[str, ...]:
    return source.topic, source.parent, source.child, source.field


def owner_of(source: Source) -> str:
    """The topic, a named item on it such as a joint, or a frame."""
    return source.child or f"{source.topic}/{item_name(source.field)}".rstrip("/")


def _endings(paths: Sequence[str]) -> list[str]:
    """What tells one owner's fields apart.

    >>> _endings(["wrench.force.x", "wrench.torque.x"]), _endings(["pose.position.z"])
    (['force_x', 'torque_x'], ['z'])
    """
    words = [re.findall(r"\w+", re.sub(r"\[[^\]]*=[^\]]*\]", "", path)) for path in paths]
    while all(each[1:] and each[0] == words[0][0] for each in words):
        words = [each[1:] for each in words]
    return ["_".join(dict.fromkeys(each)) for each in words]
