"""`Choice`: the columns that have been given a role so far, and those that could have one."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from fastedf.errors import DataError
from fastedf.sample import events, names
from fastedf.sample.events import ANSWERS, EVENT, SURVIVOR, Codes
from fastedf.sample.names import FLAGS, USUAL_NAMES, is_among, listed
from fastedf.sample.preview import Preview

MOST_JUDGED = 200  # spare columns whose values are looked at


class Choice:
    """The position of each role's column, in `chosen`, which begins as those `named`.

    A role named False or "" has none. Columns `taken` for another use play no role unasked.
    """

    def __init__(
        self, preview: Preview, named: Mapping[str, Any], said: Codes, taken: Collection[int]
    ) -> None:
        self.preview, self.names, self.named = preview, preview.names, named
        self.said, self.taken = said, set(taken)
        self.chosen = {
            role: names.position(self.names, name)
            for role, name in named.items()
            if name is not False and name != ""
        }

    @property
    def spare(self) -> list[int]:
        used = self.taken | set(self.chosen.values())
        return [at for at in range(len(self.names)) if at not in used]

    @property
    def flag(self) -> str | None:
        return next((role for role in FLAGS if role in self.chosen), None)

    @property
    def wants_flag(self) -> bool:
        """Whether nothing, not even the caller, has yet said which rows are survivors."""
        return all(map(self.is_open, FLAGS)) and not self.is_life_table

    @property
    def is_life_table(self) -> bool:
        return not self.chosen.keys().isdisjoint({"failures", "suspensions"})

    def is_open(self, role: str) -> bool:
        return role not in self.named and role not in self.chosen

    def usual(self, role: str) -> list[int]:
        return [at for at in self.spare if names.usual_role(self.names[at]) == role]

    def plain(self, role: str) -> list[int]:
        return [at for at in self.spare if names.is_plain(self.names[at], role)]

    def take(self, role: str, found: list[int]) -> None:
        if found and self.is_open(role):
            first_name = USUAL_NAMES.get(role, role).split()[0]
            best = [at for at in found if is_among(self.names[at], first_name)] or found
            if len(best) > 1:
                raise several([self.names[at] for at in best], role.replace("status", "event"))
            self.chosen[role] = best[0]

    def counting(self, role: str) -> list[int]:
        return [at for at in self.plain(role) if self.preview.most(at) >= 0]

    def says_outcomes(self, at: int) -> bool:
        """Whether most cells are words for failures or survivors, and not just one letter."""
        found = list(self.preview.distinct(at))
        known = dict(zip(found, events.outcomes(found), strict=True))
        kinds = [known[code] for code in self.preview.codes(at) if code is not None]
        worded = names.is_doubtful(self.names[at], "status") or names.usual_role(self.names[at])
        both = {EVENT, SURVIVOR} <= set(kinds)
        if not worded:
            return both and None not in kinds
        answers = set(found) <= ANSWERS.keys() and not events.f_means_failed(self.names[at])
        return bool(found) and not answers and kinds.count(None) <= both * len(kinds) / 2

    def is_flag(self, at: int) -> bool:
        """Whether the cells are answers or outcomes, but for some stray text."""
        codes = [code for code in self.preview.codes(at) if code is not None]
        stray = [code for code in codes if code not in ANSWERS]
        answers = 2 * len(stray) < len(codes) and all(isinstance(code, str) for code in stray)
        return answers or self.says_outcomes(at)

    def flags_by_name(self) -> list[int]:
        return [at for role in FLAGS for at in self.usual(role)] + self.plain("event")


def several(found: Sequence[Any], role: str) -> DataError:
    advice = f'Choose, as {role}="{found[0]}".' if found[0] != found[1] else "Rename the others."
    return DataError(f"it is ambiguous which of {listed(found)} to use", advice=advice)
