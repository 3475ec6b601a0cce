"""A running quantile, in time, of the size of the risk set."""

from fastedf.arrays import Floats, Longs
from fastedf.kernels.compile import kernel
from fastedf.kernels.intrinsics import smaller


@kernel
def lower_to_quantile(
    size: Floats, grade: Longs, duration: Floats, share: float, spent: Floats, least: Floats
) -> None:
    """Lower each size to the one that the sizes so far have fallen below for `share` of the time.

    Sizes of one `grade` count as the least of them. `spent` and `least` are work space for each
    grade, filled with zero and infinity.
    """
    at, under, total = 0, 0.0, 0.0  # `under` is the time spent in the grades below `at`
    for item in range(len(size)):
        own = grade[item]
        spent[own] += duration[item]
        least[own] = smaller(least[own], size[item])
        total += duration[item]
        under += duration[item] if own < at else 0.0
        while at > 0 and under > share * total:
            at -= 1
            under -= spent[at]
        while at < len(spent) - 1 and under + spent[at] <= share * total:
            under += spent[at]
            at += 1
        size[item] = smaller(size[item], least[at])
