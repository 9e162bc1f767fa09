"""The array types of a review, and sums over labelled rows."""

from __future__ import annotations

from collections.abc import Generator
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

_Result = TypeVar("_Result")
Work = Generator[int, None, _Result]
"""A computation that pauses often, each time giving the rough number of rows it went through."""

NOWHERE = -1
"""The label of a row that belongs to no lump or group."""


def one_hot(labels: Array, size: int) -> Array:
    return np.asarray(labels[:, None] == np.arange(size), dtype=float)


def compact(labels: Array) -> Array:
    """The same partition, numbered from 0 with no gaps."""
    used = np.unique(labels[labels != NOWHERE])
    return np.where(labels == NOWHERE, NOWHERE, np.searchsorted(used, labels))


def moments(points: Array, labels: Array) -> tuple[Array, Array, Array]:
    """The count, mean and scatter of each label in each column, without the missing readings."""
    members = one_hot(labels, labels.max() + 1).T
    present, filled = ~np.isnan(points), np.nan_to_num(points)
    counts = members @ present
    means = members @ filled / np.maximum(counts, 1)
    return counts, means, members @ ((filled - means[labels]) * present) ** 2


def visits(is_there: Array) -> int:
    """The number of unbroken stays."""
    return int(is_there[0] + np.sum(is_there[1:] & ~is_there[:-1]))
