"""Tables of data as people and spreadsheets save them.

`layout` finds the header and the rows of data, and gives a `Table` of cells as text. The table reads a column
through `numbers`; `bands` reads a column of times or age bands.
"""

from dynsys.files.tables.bands import Times, read_times
from dynsys.files.tables.layout import TableSource, read_table
from dynsys.files.tables.table import Table

__all__ = ["Table", "TableSource", "Times", "read_table", "read_times"]
