"""Tables of numbers."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

_MOST_WAITING = 256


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
    """New rows wait in a list, since numpy takes many at once far quicker than one by one."""

    def __init__(self, width: int, blank: float) -> None:
        self._blank = blank
        self._array: NDArray[Any] = np.full((0, width), blank)
        self._waiting: list[Any] = []

    def __len__(self) -> int:
        return len(self._array) + len(self._waiting)

    def __getstate__(self) -> dict[str, Any]:
        return {"_blank": self._blank, "_array": self.array, "_waiting": []}

    @property
    def array(self) -> NDArray[Any]:
        if self._waiting:
            new = np.array(self._waiting, self._array.dtype)
            self._array, self._waiting = np.concatenate([self._array, new]), []
        return self._array

    def append(self, row: ArrayLike | None) -> None:
        """None is a blank row."""
        self._waiting.append(np.full(self._array.shape[1], self._blank) if row is None else row)
        if len(self._waiting) > _MOST_WAITING:
            self._array = self.array

    def widen(self, width: int) -> None:
        if extra := width - self._array.shape[1]:
            self._array = np.pad(self.array, ((0, 0), (0, extra)), constant_values=self._blank)

    def lengthen(self, length: int) -> None:
        for _ in range(length - len(self)):
            self.append(None)

    def replace(self, array: NDArray[Any]) -> None:
        self._array, self._waiting = array, []

    def keep(self, which: Mask | slice) -> None:
        self._array = self.array[which].copy()
