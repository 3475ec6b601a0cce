"""Small published tables, each as a function that returns a `Sample`.

>>> import fastedf
>>> fastedf.examples.turbine_cracks()
<Sample of 9 rows: 73 right-censored, 94 interval-censored>
"""

from __future__ import annotations

import numpy as np

from fastedf.sample import Sample

__all__ = ["kaplan_meier", "kaplan_meier_grouped", "marijuana", "turbine_cracks"]


def turbine_cracks() -> Sample:
    """Days until a crack in 167 turbine parts, which were inspected eight times.

    Nelson's data, as given in Meeker and Escobar (1998), Statistical Methods for Reliability Data.
    """
    days = [0, 186, 606, 902, 1077, 1209, 1377, 1592, 1932, np.inf]
    return Sample(days[:-1], days[1:], weights=[5, 16, 12, 18, 18, 2, 6, 17, 73])


def kaplan_meier() -> Sample:
    """Four deaths and four losses, in months.

    Kaplan and Meier (1958), Journal of the American Statistical Association 53, page 464.
    """
    return Sample.from_events([0.8, 3.1, 5.4, 9.2, 1.0, 2.7, 7.0, 12.1], [1] * 4 + [0] * 4)


def kaplan_meier_grouped() -> Sample:
    """100 items whose deaths are known by class and whose losses fall on the classes' ends.

    Kaplan and Meier (1958), page 465; also Table 1 of Turnbull and Weiss (1976), Cornell
    University Operations Research Technical Report 307.
    """
    ends, deaths = [0, 1, 1.7, 2, 3, 3.6, 4, 5], [3, 5, 4, 10, 9, 6, 15]
    lost_at, losses = [1.7, 3.6, 5], [20, 12, 16]
    return Sample(ends[:-1] + lost_at, ends[1:] + [np.inf] * 3, weights=deaths + losses)


def marijuana() -> Sample:
    """Age at first use of marijuana, in whole years, of 191 high-school students.

    Table 2 of Turnbull and Weiss (1976). Those who had not used it are right-censored at their age,
    and those who did not recall when are left-censored. The last class, above 18, is open.
    """
    ages = np.arange(10.0, 19.0)
    recalled = [4, 12, 19, 24, 20, 13, 3, 1, 0]
    not_yet = [0, 0, 2, 15, 24, 18, 14, 6, 4]
    forgotten = [0, 0, 0, 1, 2, 3, 2, 3, 1]
    left = np.concatenate([ages, ages, np.full(9, -np.inf)])
    right = np.concatenate([ages, np.full(9, np.inf), ages])
    return Sample(left, right, weights=recalled + not_yet + forgotten)._counted()
