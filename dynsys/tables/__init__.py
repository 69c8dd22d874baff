"""Tables of data as people and spreadsheets save them."""

from dynsys.tables.bands import Times, read_times
from dynsys.tables.layout import TableSource, read_table
from dynsys.tables.table import Table

__all__ = ["Table", "TableSource", "Times", "read_table", "read_times"]
