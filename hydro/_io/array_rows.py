"""Lists of towed arrays: a row for each array, and a column for each of its hydrophones."""

from .array_columns import POSITIONS
from .cells import is_number
from .table import Cells, Table, table_of_columns

_MOST_LABELS = 20  # columns in which an array's name is looked for


def one_array(table: Table, variable: str | None) -> Table:
    """Turn the row that has `variable` in a cell into a table of elements along x."""
    numbered = POSITIONS.numbered_columns(table.header)
    others = [column for column in range(len(table.header)) if column not in numbered]
    labels = [table.texts(column) for column in others[:_MOST_LABELS]]
    rows = sorted({row for cells in labels for row, cell in enumerate(cells) if cell == variable})
    if variable is None and len(table) == 1:
        rows = [0]
    if len(rows) != 1:
        names = max(labels, key=lambda cells: sum(not is_number(c) for c in set(cells)), default=[])
        problem = "" if variable is None else f", and {len(rows)} of them are named {variable!r}"
        raise ValueError(
            f"the table has {len(table)} arrays, one to a row{problem}: set the option variable "
            f"to a name that one row has, such as {', '.join(map(repr, names[:10]))}"
        )

    units = {POSITIONS.heading(table.header[column]).unit for column in numbered}
    if len(units) > 1:
        raise ValueError("the hydrophones' columns differ in their units: give all the same one")
    unit, row = units.pop(), slice(rows[0], rows[0] + 1)
    columns: list[Cells] = [
        [table.cells(column, row)[0] for column in numbered],
        [table.header[column] for column in numbered],
        list(numbered.values()),
    ]
    return table_of_columns(
        [f"x ({unit})" if unit else "x", "name", "channel"],
        columns,
        row_numbers=list(numbered.values()),
        row_word=f"{table.row_label(rows[0])}, hydrophone",
        notes=table.notes + [f"units: {table.units[at]}" for at in numbered if at in table.units],
        decimal=table.decimal,
    )
