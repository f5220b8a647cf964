"""How large a table may be. A state's fee schedule is about 4 MB and 200,000 rows."""

from abm.basics.errors import InputError

MAX_BYTES = 250_000_000
MAX_ROWS = 5_000_000
MAX_COLUMNS = 16_384
MAX_CELLS = 30_000_000
MAX_CELL_LENGTH = 10_000_000  # GIS exports put a whole shoreline in one cell.


def check_size(name: str, amount: int, limit: int, unit: str) -> None:
    if amount > limit:
        raise InputError(
            f"{name} has {amount:,} {unit}, and the limit is {limit:,}. Remove the rows and columns that you can."
        )
