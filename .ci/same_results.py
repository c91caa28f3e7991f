"""Compares the results folders below two folders: the same events, and the same numbers to rounding.

Usage: same_results.py EXPECTED FOUND
"""

import csv
import math
import sys
from pathlib import Path

TOLERANCE = 1e-9


def difference(expected: str, found: str) -> float:
    """Between two cells: relative for numbers above 1, and infinite for other texts."""
    if expected == found:
        return 0.0
    try:
        gap = abs(float(expected) - float(found)) / max(1.0, abs(float(expected)))
    except ValueError:
        return math.inf
    return math.inf if math.isnan(gap) else gap


def largest_difference(expected: Path, found: Path) -> float:
    if not found.is_file():
        return math.inf
    if expected.suffix != ".csv":
        return 0.0 if expected.read_bytes() == found.read_bytes() else math.inf
    first, second = (list(csv.reader(path.read_text("utf-8").splitlines())) for path in (expected, found))
    if [len(row) for row in first] != [len(row) for row in second]:
        return math.inf
    return max(difference(a, b) for rows in zip(first, second, strict=True) for a, b in zip(*rows, strict=True))


def main() -> int:
    expected, found = (Path(folder) for folder in sys.argv[1:])
    files = [path for name in ("metrics.csv", "states.csv", "*.jsonl") for path in sorted(expected.rglob(name))]
    differences = {path: largest_difference(path, found / path.relative_to(expected)) for path in files}
    wrong = [path for path in files if differences[path] > TOLERANCE]
    for path in wrong:
        print(f"{path.relative_to(expected)} differs by {differences[path]:.1e}")
    print(f"{len(files)} files compared; the largest difference is {max(differences.values(), default=0):.1e}")
    return 1 if wrong or not files else 0


if __name__ == "__main__":
    sys.exit(main())
