"""One table under another, for the same times, as a report of several charts is saved."""

from collections.abc import Iterator

from detectors.errors import InputError
from monitor.sources.files.tables.cells import tidy
from monitor.sources.files.tables.table import Chunk


def first_table(
    chunks: Iterator[Chunk], names: list[str], header_line: int, *, is_chosen: bool
) -> Iterator[Chunk]:
    """The chunks up to a second table, which is refused unless the user chose this one."""
    start = None
    for chunk in chunks:
        side = chunk.columns[0]
        start = side[0] if start is None else start
        for row in range(len(side) - 1) if names[0] and names[0] in side else ():
            if side[row] != names[0] or side[row + 1] != start:
                continue
            if [" ".join(tidy(column[row]).split()) for column in chunk.columns] == names:
                continue
            if not is_chosen:
                raise InputError(
                    f"another table begins at line {chunk.rows[row]}: give "
                    f"--header-row {header_line} or --header-row {chunk.rows[row]}"
                )
            if row:
                yield Chunk(chunk.rows[:row], [column[:row] for column in chunk.columns])
            return
        yield chunk
