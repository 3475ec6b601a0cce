"""Any bytes give a sample or a `DataError`."""

from collections import Counter

import pytest

from tests.readers import fuzzing


@pytest.mark.parametrize(
    ("kind", "count"), [("text", 400), ("xlsx", 20), ("xls", 10), ("ods", 20), ("parquet", 60)]
)
def test_no_file_gives_a_traceback(kind, count):
    outcomes = Counter(type(fuzzing.outcome(kind, seed)).__name__ for seed in range(count))
    assert outcomes.keys() == {"Sample", "FileError"}
