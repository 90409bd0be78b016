#!/usr/bin/env python3
"""Compares two builds on suites: their answers, and the median time where both answer.

It passes no options, so it is for the suites whose files need none.
Usage: benches/versus.py BINARIES EARLIER_BINARIES SUITE...
"""

import csv
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

# The limit at which the suites are scored.
SECONDS = "10"
# The exit statuses of YES and NO.
ANSWERED = (0, 1)


def prove(binaries: str, file: Path) -> float | None:
    """The time of an answer."""
    with tempfile.TemporaryDirectory() as out:
        command = [f"{binaries}/rankcert", "prove", str(file), "--out", out]
        command += ["--timeout", SECONDS, "--jobs", "1"]
        started = time.perf_counter()
        status = subprocess.run(command, capture_output=True, check=False).returncode
        return time.perf_counter() - started if status in ANSWERED else None


def main() -> None:
    present, earlier, *suites = sys.argv[1:]
    for suite in map(Path, suites):
        with open(suite / "expected.tsv") as table:
            files = [suite / it["file"] for it in csv.DictReader(table, delimiter="\t")]
        times = [(prove(present, file), prove(earlier, file)) for file in files]
        both = [(new, old) for new, old in times if new and old]
        gained = sum(new is not None and old is None for new, old in times)
        lost = sum(new is None and old is not None for new, old in times)
        new, old = (statistics.median(column) for column in zip(*both))
        print(
            f"{suite.name}: {len(both)} in common, {gained} gained, {lost} lost;",
            f"median {1000 * new:.1f} ms, {new / old:.2f} times the earlier",
            flush=True,
        )


if __name__ == "__main__":
    main()
