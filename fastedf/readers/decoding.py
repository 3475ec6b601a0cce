"""Run calamine in a process of its own, for which this file is the script.

On a damaged workbook it may ask for more memory than there is, and then it ends its whole process.
"""

import io
import pickle
import subprocess
import sys
from contextlib import suppress
from typing import Any

# Each limit is a fixed part and a part for each byte, far above what a sound workbook needs.
MEMORY_BYTES = (2**32, 40)
SECONDS = (60, 2e-6)


class DecodingError(Exception):
    """calamine could not read the workbook."""


def decoded(data: bytes, titles: list[str] | None) -> dict[str, Any]:
    """What `_decode` gives, at no risk to this process."""
    if getattr(sys, "frozen", False) or not sys.executable:  # there is no Python to start
        return _decode(data, titles)
    try:
        done = subprocess.run(
            [sys.executable, "-I", __file__],
            input=pickle.dumps((sys.path, data, titles)),
            capture_output=True,
            timeout=SECONDS[0] + SECONDS[1] * len(data),
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise DecodingError("reading it does not end") from None
    result = "it is damaged" if done.returncode else pickle.loads(done.stdout)
    if isinstance(result, str):
        raise DecodingError(result)
    return result


def _decode(data: bytes, titles: list[str] | None) -> dict[str, Any]:
    """Each worksheet's filled rows by their numbers from 1, and its merged areas.

    A sheet that is not among `titles`, or is hidden when they are None, has None instead.
    """
    import python_calamine as calamine

    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets: dict[str, Any] = {}
    for about in book.sheets_metadata:
        if about.typ != calamine.SheetTypeEnum.WorkSheet:
            continue
        sheets[about.name] = None
        visible = about.visible == calamine.SheetVisibleEnum.Visible
        if visible if titles is None else about.name in titles:
            page = book.get_sheet_by_name(about.name)
            rows = enumerate(page.to_python(skip_empty_area=False), 1)
            filled = {line: row for line, row in rows if row.count("") < len(row)}
            sheets[about.name] = filled, page.merged_cell_ranges or []
    return sheets


def _main() -> None:
    sys.path[:], data, titles = pickle.load(sys.stdin.buffer)
    with suppress(ImportError, ValueError, OSError):  # Windows and macOS have no such limit
        import resource

        limit = MEMORY_BYTES[0] + MEMORY_BYTES[1] * len(data)
        resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
    result: Any
    try:
        result = _decode(data, titles)
    except BaseException as error:  # a Rust panic is no `Exception`
        result = str(error) or type(error).__name__
    pickle.dump(result, sys.stdout.buffer)


if __name__ == "__main__":
    _main()
