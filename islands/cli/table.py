"""Plain tables, which read the same on a terminal and in a batch log."""

from collections.abc import Sequence


def table(rows: Sequence[Sequence[object]], left: Sequence[int] = ()) -> str:
    """Columns are right-aligned, except those numbered in `left`."""
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "".join(
        "  ".join(
            cell.ljust(widths[at]) if at in left else cell.rjust(widths[at]) for at, cell in enumerate(row)
        ).rstrip()
        + "\n"
        for row in cells
    )
