"""The one reader of CSV, TSV and TOA5 tables, as people save them."""

from shadowband.formats.table.reader import Table, TableOptions, read_table

__all__ = ["Table", "TableOptions", "read_table"]
