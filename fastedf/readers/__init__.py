"""Files as people save them become a `Sample`.

`source` gives the bytes; `delimited`, `workbook` or `parquet` splits them into a `Sheet` of cells
under the header that `header` finds; `spellings` says what the cells mean; `reading` joins these.
"""

from fastedf.readers.api import read
from fastedf.readers.reading import read_labelled

__all__ = ["read", "read_labelled"]
