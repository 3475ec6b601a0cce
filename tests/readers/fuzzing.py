"""Damaged and jumbled files of every format, from a seed.

``python -m tests.readers.fuzzing text 0 20000`` runs many more of them than the tests do.
"""

import faulthandler
import gzip
import io
import random
import sys
import warnings

import polars as pl

import fastedf
from fastedf.readers import read_labelled
from tests.readers import books

NAMES = (
    "left|right|time|event|censored|status|weight|entry|x|c|n|time2|mode|group|id|xl|xr|Start|End|"
    "Failures|Suspensions|Survivors|nondetect|age_at_entry|installed|Hours|At risk|Last Inspected|"
    "State End Time|No. of units|last working||Total"
)
CELLS = (
    "0|1|1|2|3|-1|7|2.5|400|45000|1e308|1e999|-inf|inf|NA|*|F|S|dead|LIVING|1:DECEASED|<0.5|>20|≥3|"
    "20+|36:30|2020-03-04|03/04/20|0001-01-01T00:00+23:59|hours|(h)|Total|TRUE||| |"
    f'"|" a "|"1,5"|[Not Available]|#DIV/0!|²|٣|{"9" * 400}'
)
OPTIONS = [
    *[{}] * 6,
    {"unit": "h"},
    {"origin": "installed", "unit": "D"},
    {"coding": "r"},
    {"coding": "surpyval"},
    {"event_value": 1},
    {"censored_value": "S"},
    {"time": "time"},
    {"shipped": "n"},
    {"shipped": "n", "covariates": True},
    {"mode": True},
    {"covariates": True},
]
LAYOUTS = [
    "left right",
    "time event",
    "time failures suspensions",
    "left right status",
    "installed time event",
    "group n 1 2",
    "x c n",
]
TABLE = [["Pumps"], ["left", "right", "count", "site"], [1.5, 2, 3, "a"], [2, None, 2, "=1+1"]]


def table(rng):
    header, cells = rng.choice(LAYOUTS).split()[: rng.choice([0, 9, 9, 9])], CELLS.split("|")
    header += rng.sample(NAMES.split("|"), rng.choice([0, 1, 1, 2]) if header else 3)
    # Most columns keep to a few values, so that many tables get past the first check.
    pools = [rng.sample(cells[: rng.choice([3, 5, 9, None])], 3) for _ in header]
    usual = {"left": ["0", "1"], "right": ["1", "2", ""], "event": ["0", "1"], "status": "FS"}
    usual |= {"installed": ["2020-01-01"], "time": ["3", "7", "45000", ">20"][: rng.randint(2, 4)]}
    pools = [usual.get(name, pool) for name, pool in zip(header, pools, strict=True)]
    body = [[rng.choice(pool) for pool in pools] for _ in range(rng.randint(0, 6))]
    for row in body:
        if rng.random() < 0.1:
            row[rng.randrange(len(row))] = rng.choice(cells)
    return [header, *body]


def damaged(data, rng):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 2, 8])):
        at = rng.randrange(len(data) + 1)
        splice = rng.choice([rng.randbytes(1), b"\xff", b"\0", b"9", b"99999999", b"", b'"', b"<"])
        data[at : at + rng.choice([len(splice), len(splice), 1])] = splice
    return bytes(data)


def damaged_inside(book, rng):
    parts = books.unzipped(book)
    name = rng.choice(
        [name for name in parts if any(map(name.count, ("sheet", "book", "cont", "sha", "sty")))]
    )
    return books.zipped(parts | {name: damaged(parts[name], rng)})


def text(rng):
    data = "\n".join(map(rng.choice(",,,;\t ").join, table(rng)))
    data = data.encode(rng.choice(["utf-8"] * 8 + ["utf-16"]))
    data = gzip.compress(data, mtime=0) if rng.random() < 0.05 else data
    return damaged(data, rng) if rng.random() < 0.2 else data


def typed(rng):
    header, *body = table(rng)
    return [
        header,
        *([float(c) if c[:9].isdecimal() and len(c) < 9 else c for c in r] for r in body),
    ]


def xlsx(rng):
    if rng.random() < 0.3:
        return books.xlsx(typed(rng))
    book = books.xlsx(TABLE, edit=lambda page: page.merge_range("E3:E4", "c"))
    return rng.choice([damaged, damaged_inside, damaged_inside])(book, rng)


def xls(rng):
    return damaged(books.xls(TABLE, lambda page: page.write_merge(2, 3, 3, 3, "c")), rng)


def ods(rng):
    repeated = b'<table:table-cell table:number-columns-repeated="2" office:value="3"/>'
    return damaged_inside(books.ods([*TABLE, [1, repeated]]), rng)


def parquet(rng):
    header, *body = typed(rng)
    columns = {name: [row[at] for row in body] for at, name in enumerate(header)}
    pl.DataFrame(columns, strict=False).write_parquet(file := io.BytesIO())
    return damaged(file.getvalue(), rng) if rng.random() < 0.6 else file.getvalue()


FORMATS = {make.__name__: make for make in (text, xlsx, xls, ods, parquet)}


def outcome(kind, seed):
    """A sample or a `DataError`; anything else is raised."""
    rng = random.Random(seed)
    data = FORMATS[kind](rng)
    options = rng.choice(OPTIONS if kind in ("text", "parquet") else OPTIONS[:7])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", fastedf.FastEDFWarning)
        try:
            sample, beside = read_labelled(io.BytesIO(data), (), **options)
        except fastedf.DataError as error:
            return error
    assert all(len(column) == len(sample) for column in beside.values())
    return sample


if __name__ == "__main__":
    kind, first, stop = sys.argv[1], *map(int, sys.argv[2:])
    for seed in range(first, stop):
        print(seed, end="\r", flush=True)
        faulthandler.dump_traceback_later(60, exit=True)
        outcome(kind, seed)
