"""`Preview`: a few of a table's rows, by which to judge what its columns are."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastedf.arrays import Floats
from fastedf.sample.events import code_of

PREVIEW_ROWS = 1000


def preview_rows(n_rows: int) -> NDArray[np.intp]:
    """Every row, or some from each end and the rest spread evenly, since tables come sorted."""
    if n_rows <= PREVIEW_ROWS:
        return np.arange(n_rows)
    edge = np.arange(PREVIEW_ROWS // 4)
    middle = np.linspace(len(edge), n_rows - 1 - len(edge), PREVIEW_ROWS // 2).astype(np.intp)
    return np.concatenate([edge, middle, n_rows - len(edge) + edge])


class Preview:
    """The columns' `names`, and the same rows of any column, fetched when first asked for.

    A preview that is not `cheap` costs a lazy engine a pass, so only a doubtful name justifies it.
    """

    def __init__(
        self, names: Sequence[Any], fetch: Callable[[int], list[Any]], cheap: bool = True
    ) -> None:
        self.names, self.cheap = names, cheap
        self._fetch = fetch
        self._codes: dict[int, list[Any]] = {}

    def codes(self, at: int) -> list[Any]:
        """Each cell as a float, as text in lower case, or as None."""
        if at not in self._codes:
            self._codes[at] = [code_of(cell) for cell in self._fetch(at)]
        return self._codes[at]

    def distinct(self, at: int) -> set[Any]:
        return set(self.codes(at)) - {None}

    def numbers(self, at: int) -> Floats | None:
        """The column with NaN for its blanks, unless it is mostly text: a slip must not hide it."""
        codes = self.codes(at)
        numbers = np.array([code if isinstance(code, float) else None for code in codes], float)
        n_numbers = np.count_nonzero(numbers == numbers)
        return numbers if 2 * n_numbers >= max(1, len(codes) - codes.count(None)) else None

    def counts(self, at: int) -> Floats | None:
        """The column with 0 for its blanks, if it could count units."""
        if (numbers := self.numbers(at)) is None:
            return None
        numbers = np.where(np.isnan(numbers), 0, numbers)
        whole = np.isfinite(numbers) & (numbers >= 0) & (numbers == np.round(numbers))
        return numbers if whole.all() else None

    def most(self, at: int) -> float:
        """The greatest number in the column, or -1 if it is mostly text or negative."""
        numbers = self.numbers(at)
        return -1 if numbers is None or np.mean(numbers < 0) >= 0.5 else np.nanmax(numbers)

    def ends(self, chosen: dict[str, int]) -> tuple[Floats, Floats] | None:
        """Both ends as written, infinite where blank; a lone time is both."""
        first, last = (chosen.get(end, chosen.get("time", -1)) for end in ("left", "right"))
        left, right = self.numbers(first), self.numbers(last)
        if left is not None and not self.distinct(last):
            right = np.full(len(left), np.inf)
        if right is not None and not self.distinct(first):
            left = np.full(len(right), -np.inf)
        if left is None or right is None:
            return None
        return np.where(np.isnan(left), -np.inf, left), np.where(np.isnan(right), np.inf, right)


def is_tabulated(left: Floats, right: Floats) -> bool:
    """Whether the intervals abut or the times go in even steps, as the rows of a table do."""
    if len(left) < 3:
        return False
    if (left == right).all():
        with np.errstate(invalid="ignore", over="ignore"):
            steps = np.diff(left)
        return len(left) > 3 and bool(steps[0] > 0 and np.allclose(steps, steps[0]))
    orders = [np.arange(len(left))]
    if not has_repeats(left, right):
        orders.append(np.lexsort([right, left]))
    for order in orders:
        low, high = left[order], right[order]
        bounded = (low < high)[:-1] & np.isfinite(high[:-1])
        # A table may leave out its empty classes, and start again for each group.
        abutting = np.count_nonzero(bounded & (high[:-1] == low[1:]))
        if abutting >= max(2, 0.6 * bounded.sum(), 0.4 * len(left)):
            return True
    return False


def has_repeats(*columns: Any) -> bool:
    return len(set(zip(*columns, strict=True))) < len(columns[0])
