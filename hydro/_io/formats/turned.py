"""Tables stored by rows: each line holds one quantity, for all the entries."""

from dataclasses import replace

import numpy as np

from ..._basics.accuracy import warn_accuracy
from ..cells import is_value, read_numbers
from ..limits import MAX_VARIABLES
from ..subject import Subject
from ..table import Options, Table, text_of

_MOST_QUANTITIES = 12


def upright(table: Table, subject: Subject, options: Options) -> Table:
    """Give the table with a row for each entry."""
    if options.transpose and len(table) > MAX_VARIABLES:
        raise ValueError("the table is too long to be stored by rows: leave transpose out")
    unsure = len(table) <= _MOST_QUANTITIES and not subject.score(table.header)
    if not len(table) or not (unsure if options.transpose is None else options.transpose):
        return table
    used = [at for at in range(len(table.header)) if any(table.texts(at))]
    lines = [list(line) for line in zip(*map(table.column, used), strict=True)]
    if subject.heading(table.header[used[0]]).meaning:
        lines.insert(0, [table.header[at] for at in used])
    labelled = not any(is_value(line[0]) for line in lines)
    labels = [text_of(line[0]) if labelled else "" for line in lines]
    if not (options.transpose or _by_rows(table, used, labels, subject, options.columns)):
        return table
    return replace(
        table,
        header=labels,
        cells=lambda column, part: lines[column][labelled:][part],
        row_numbers=[at + 1 for at in used[labelled:]],
        row_word="column",
        column_word="row",
        notes=table.notes + table.header + [f"units: {unit}" for unit in table.units.values()],
        units={},
    )


def _by_rows(
    table: Table, used: list[int], labels: list[str], subject: Subject, columns: list[str] | None
) -> bool:
    height, width = len(table), len(used)
    if columns is not None and (len(columns) != len(labels) or len(columns) >= width):
        return False
    if any(labels):
        known = set(subject.meanings_of(labels)) - {None}
        # Up to three numbers after "North" and "East" are the positions of elements so named.
        clear = width > 4 or known >= set(subject.bare[:2])
        return clear and 2 * len(known) > len(labels) and subject.score(labels) > 0
    # A whole column of text means a row for each entry; a cell or two is a typing error.
    if any(table.header) or not all(any(map(is_value, table.column(at))) for at in used):
        return False
    if columns is not None:
        if 3 < width <= _MOST_QUANTITIES:
            warn_accuracy(
                f"{width - height} of the table's {width} columns are left out: set the option "
                'transpose if it is stored by rows, or else write "-" for each of them in columns'
            )
        return width > _MOST_QUANTITIES
    # A narrower table may as well have an entry to a row, with a column or two more than usual.
    if height > len(subject.bare) or width < (5 if height == len(subject.bare) else 8):
        return False
    values = read_numbers(table, used, blanks=True)
    counts = height > 1 and values[0, 0] in (0, 1) and (np.diff(values[:, 0]) == 1).all()
    return not counts and not subject.fits(values)
