"""Reading observed data from files and tables, without ever guessing in silence.

`read.py` takes these steps, and each has a folder:

1. `sources` opens the source as grids of cells, one for each sheet or separator.
2. `layout` proposes headers in each grid, scores them and chooses one table.
3. `points` takes the series from it, accounts for all else and checks the order.
4. `times` and `cells` read what is written.
"""

from objectives.reading.layout.table import Table
from objectives.reading.read import find_table, read_series, read_table
from objectives.reading.request import Request

__all__ = ["Request", "Table", "find_table", "read_series", "read_table"]
