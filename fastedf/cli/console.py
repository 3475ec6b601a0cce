"""Standard error: warnings and errors in the command line's terms, and signs of life."""

import re
import shutil
import sys
import threading
import time
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager

from fastedf.errors import DataError, FastEDFWarning
from fastedf.kernels.compile import compilations
from fastedf.reports.words import counted
from fastedf.table import as_text

# Seconds before work counts as long, and between updates after that.
PATIENCE = 1.0
TICK = 0.25
KEYWORD = re.compile(r"""(?<![\w-])([a-z_]+)=(["']?)([\w.+-]*\w)?\2""")
CONDITIONAL = re.compile(r"conditional\((.*?)\)")


class Console:
    """Speaks of `flags` wherever the library's message names the keyword behind one."""

    def __init__(self, flags: Collection[str]) -> None:
        self._flags = flags

    def say(self, kind: str, message: object) -> None:
        text = CONDITIONAL.sub(lambda call: call[1].replace(",", ""), str(message))
        text = KEYWORD.sub(self._as_flag, text).replace("fit(sample)", "fastedf fit")
        print(f"fastedf: {kind}: {' '.join(map(as_text, text.splitlines()))}", file=sys.stderr)

    def _as_flag(self, keyword: re.Match[str]) -> str:
        flag, value = "--" + keyword[1].replace("_", "-"), keyword[3]
        if flag not in self._flags:
            return keyword[0]
        return flag if value in (None, "True") else f"{flag} {value}"

    @contextmanager
    def step(self, doing: str, group: str | None = None, subject: str = "") -> Iterator[None]:
        """One stage of work. Its warnings follow it, and they and its errors say whose they are."""
        prefix = "" if group is None else f"group {group}: "
        doing, prefix = prefix + doing, prefix + (subject and f"{subject}: ")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", FastEDFWarning)
            try:
                with _ticking(as_text(doing)):
                    yield
            except ValueError as error:
                raise DataError(prefix + _without_positions(error)) from error
            finally:
                for message in dict.fromkeys(str(warning.message) for warning in caught):
                    self.say("warning", prefix + message)


def _without_positions(error: ValueError) -> str:
    """Rows are numbered from zero and within their group, which is not as the file's lines are."""
    # The readers raise a subclass, which names lines already.
    if type(error) is not DataError or not len(error.rows):
        return str(error)
    return f"{error.cause} in {counted(len(error.rows), 'row')}. {error.advice}".rstrip()


@contextmanager
def _ticking(doing: str) -> Iterator[None]:
    """At a terminal, name long work and count its seconds, on a line that is then erased."""
    if not sys.stderr.isatty():
        yield
        return
    done, start = threading.Event(), time.monotonic()

    def tick() -> None:
        line, compiling = "", False
        while not done.wait(TICK if line else PATIENCE):
            # Once it has said so, it stays, or the line would flicker between two kernels.
            compiling = compiling or kernels.running > 0
            note = " (compiling, on first use only)" * compiling
            line = f"fastedf: {doing}{note}, {time.monotonic() - start:.0f} s"
            line = line[-shutil.get_terminal_size().columns + 1 :]
            print(f"\r{line}", end="", file=sys.stderr, flush=True)
        if line:
            print("\r" + " " * len(line) + "\r", end="", file=sys.stderr, flush=True)

    ticker = threading.Thread(target=tick, daemon=True)
    with compilations() as kernels:
        ticker.start()
        try:
            yield
        finally:
            done.set()
            ticker.join()
