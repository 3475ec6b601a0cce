"""Choose the column of weights, or a life table's two columns of counts."""

from fastedf.sample import names
from fastedf.sample.choice import Choice
from fastedf.sample.preview import has_repeats, is_tabulated


def take_counts(choice: Choice) -> None:
    if choice.is_open("weights") and not (choice.flag or choice.said.given):
        _take_life_table(choice)
    if choice.is_life_table:
        return
    choice.take("weights", choice.usual("weights"))
    if choice.is_open("weights") and (found := choice.counting("weights")):
        rivals = _tallies(choice) if choice.wants_flag and not choice.flags_by_name() else []
        choice.take("weights", found + rivals)
    if choice.is_open("weights") and not (choice.flag or choice.said.given):
        tallies = _tallies(choice)
        if "right" in choice.chosen or set(choice.flags_by_name()) <= set(tallies):
            choice.take("weights", tallies)


def _take_life_table(choice: Choice) -> None:
    given = choice.chosen.keys() & {"failures", "suspensions"}
    failures, suspensions = (
        [choice.chosen[role]] if role in given else choice.plain(role) * choice.is_open(role)
        for role in ("failures", "suspensions")
    )
    if failures and not suspensions and choice.is_open("suspensions"):
        # Survivors that only dwindle are a running total, and not units that left.
        counts = {at: choice.preview.counts(at) for at in choice.plain("survivors")}
        suspensions = [at for at, n in counts.items() if n is not None and n[0] == 0 < n[-1]]
    if not (failures and suspensions):
        return
    failures, suspensions = (
        [at for at in found if at in choice.chosen.values() or choice.preview.most(at) >= 0]
        for found in (failures, suspensions)
    )
    if given or (failures and suspensions and not _are_flags(choice, failures[0], suspensions[0])):
        choice.take("failures", failures)
        choice.take("suspensions", suspensions)


def _are_flags(choice: Choice, failed: int, suspended: int) -> bool:
    """Whether "failed" beside "censored" may be a flag and its opposite, and not two counts."""
    if not all(names.usual_role(choice.names[at]) for at in (failed, suspended)):
        return False
    both = zip(choice.preview.codes(failed), choice.preview.codes(suspended), strict=True)
    return choice.preview.most(suspended) <= 1 and (
        choice.preview.most(failed) <= 1 or all(bool(a) != bool(b) for a, b in both)
    )


def _tallies(choice: Choice) -> list[int]:
    """The columns of failures that count the units of their rows."""
    found = choice.plain("failures") if choice.is_open("failures") else []
    found = [at for at in found if choice.preview.most(at) > 1]
    if "right" not in choice.chosen:  # beside a time, a "failed" of 1 and 2 is a code
        return [at for at in found if not names.usual_role(choice.names[at])]
    ends = choice.preview.ends(choice.chosen) if found else None
    once_each = ends is None or is_tabulated(*ends) or not has_repeats(*ends)
    return [at for at in found if once_each or all(choice.preview.codes(at))]
