"""Linear systems over any field whose zero is falsy."""

from collections.abc import Sequence

from symbolic_polling.algebra.arithmetic import Number


def solve(matrix: Sequence[Sequence[Number]], right: Sequence[Number]) -> list[Number]:
    """The solution of a square system. Raises ZeroDivisionError if it is singular."""
    return solve_sparse([dict(enumerate(row)) for row in matrix], right)


def solve_sparse(matrix: Sequence[dict[int, Number]], right: Sequence[Number]) -> list[Number]:
    """The same for rows given as {column: entry}."""
    rows = [{j: entry for j, entry in row.items() if entry} for row in matrix]
    values, open_rows, pivots = list(right), list(range(len(rows))), []
    for column in range(len(rows)):
        holders = [i for i in open_rows if column in rows[i]]
        if not holders:
            raise ZeroDivisionError("the linear system is singular")
        pivot = min(holders, key=lambda i: _cost(rows[i], column))
        open_rows.remove(pivot)
        lead = rows[pivot].pop(column)
        pivots.append((pivot, lead))
        for i in holders:
            if i != pivot:
                factor = rows[i].pop(column) / lead
                values[i] = values[i] - factor * values[pivot]
                for j, entry in rows[pivot].items():
                    change = factor * entry
                    if updated := rows[i].pop(j) - change if j in rows[i] else -change:
                        rows[i][j] = updated
    solution = list(values)
    for column, (pivot, lead) in reversed(list(enumerate(pivots))):
        known = (entry * solution[j] for j, entry in rows[pivot].items())
        solution[column] = (values[pivot] - sum(known)) / lead
    return solution


def _cost(row: dict[int, Number], column: int) -> tuple[float, int]:
    """Prefer a large pivot, for accuracy in floats and series, and then a short row."""
    entry = row[column]
    return -abs(entry) if isinstance(entry, float) else getattr(entry, "valuation", 0), len(row)
