"""A table of numbers that grows at its end."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]


def blanks_as_zero(numbers: Floats) -> Floats:
    """Several times quicker than `np.nan_to_num` on a few numbers."""
    return np.where(np.isnan(numbers), 0.0, numbers)


def distinct_rows(table: Ints) -> tuple[Ints, Ints]:
    """The distinct rows in order, and each row's place among them. `np.unique` is far slower."""
    if not len(table):
        return table, np.zeros(0, dtype=np.int64)
    lowest = table.min(axis=0)
    sizes = (table.max(axis=0) - lowest + 1).tolist()
    codes, span = np.zeros(len(table), dtype=np.int64), 1
    for column, size in enumerate(sizes):
        if span * size >= 2**62:
            codes, span = np.unique(codes, return_inverse=True)[1], len(table)
        if size > 1:
            codes, span = codes * size + (table[:, column] - lowest[column]), span * size
    order = np.argsort(codes, kind="stable")
    is_first = np.ones(len(table), dtype=bool)
    is_first[1:] = codes[order[1:]] != codes[order[:-1]]
    places = np.empty(len(table), dtype=np.int64)
    places[order] = np.cumsum(is_first) - 1
    return table[order[is_first]], places


class Rows:
    """Appending takes constant time. A row that is wider than the rest widens the table."""

    def __init__(self, width: int, blank: float) -> None:
        self.blank = blank
        self.store: NDArray[Any] = np.full((0, width), blank)
        self.length = 0

    def __len__(self) -> int:
        return self.length

    @property
    def array(self) -> NDArray[Any]:
        return self.store[: self.length]

    def append(self, row: ArrayLike) -> None:
        if self.length == len(self.store):
            spare = np.full((self.length // 4 + 8, self.store.shape[1]), self.blank)
            self.store = np.vstack([self.store, spare])
        self.store[self.length] = row
        self.length += 1

    def widen(self, width: int) -> None:
        if extra := width - self.store.shape[1]:
            self.store = np.pad(self.store, ((0, 0), (0, extra)), constant_values=self.blank)

    def keep(self, which: Mask | slice) -> None:
        self.store = self.array[which].copy()
        self.length = len(self.store)
