"""Labels that may be one group, typed in several ways."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from fastedf.errors import warn

SETS_NAMED = 5
# These marks make another label: -10 and 10, 1.5 and 15, 1-12 and 11-2, A+ and A-, <5 and >5.
MEANINGFUL = re.compile(r"(?<!\w)[-.](?=\d)|(?<=\d)[\W_](?=\d)|[+<>=≤≥#%$€£]|(?<=\w)-$")
MARK = re.compile(rf"({MEANINGFUL.pattern})|[\W_]")


def warn_of_similar(labels: Iterable[Any], what: str = "groups") -> None:
    """Warn once if any of the distinct `labels` differ only in case, width or punctuation."""
    alike = defaultdict(list)
    for label in labels:
        if isinstance(label, str):
            text = unicodedata.normalize("NFKC", label).casefold().replace("−", "-").strip()
            alike[MARK.sub(_kept, text) or label].append(str(label))
    similar = [" and ".join(map(repr, same)) for same in alike.values() if len(same) > 1]
    if similar:
        more = f"; and {len(similar) - SETS_NAMED:,} more" if len(similar) > SETS_NAMED else ""
        warn(
            f"These {what} differ only in case, width or punctuation, and are kept apart: "
            f"{'; '.join(similar[:SETS_NAMED])}{more}. If they are the same, spell them alike."
        )


def _kept(mark: re.Match[str]) -> str:
    """A meaningful mark, or a vowel sign or an accent, which `\\w` does not count as a letter."""
    return mark[0] if mark[1] or unicodedata.category(mark[0])[0] in "MS" else ""
