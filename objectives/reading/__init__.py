"""Reading observed data from files and tables, without ever guessing in silence.

The steps, each with its modules:

1. Open the source as grids of cells, one for each sheet or separator: `sources`.
2. Propose headers (`headers`, `time_rows`), score them and choose one table: `layout`.
3. Take the points from it, and account for all else: `long`, `wide`, `omissions`.
4. Read the cells: `times`, `values`.
5. Check the order of the times and settle repeats: `order`, `repeats`.
"""

from objectives.reading.read import find_table, read_series, read_table
from objectives.reading.request import Request
from objectives.reading.table import Table

__all__ = ["Request", "Table", "find_table", "read_series", "read_table"]
