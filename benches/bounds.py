#!/usr/bin/env python3
"""Prints the table of bounds in docs/performance.md.

A library that has a driver is also run on real input, and each loop compares its
iterations with its bound. The exit status is 1 if one exceeds it.
Usage: benches/bounds.py BINARIES DATABASE...
"""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mutation.library import INPUTS, Library
from mutation.tallies import Tally, tallies

JOBS = 2
HEADINGS = [
    "Library",
    "YES",
    "With a bound",
    "With an expression",
    "Notes",
    "Time against no bounds",
    "Loops that ran",
    "Exceeded",
    "Bound to count",
    "`most` to count",
]


@dataclass
class Results:
    proved: list[dict[str, Any]] = field(default_factory=list)
    seconds: float = 0
    seconds_without: float = 0
    tallies: list[Tally] = field(default_factory=list)
    # For each tally whose loop has a number.
    ratios_of_most: list[float] = field(default_factory=list)

    def add(self, other: "Results") -> None:
        self.proved += other.proved
        self.seconds += other.seconds
        self.seconds_without += other.seconds_without
        self.tallies += other.tallies
        self.ratios_of_most += other.ratios_of_most


def scan(binaries: Path, database: Path, *flags: str) -> tuple[list[Any], float]:
    """The loops that are proved, and the seconds. Each certificate is checked again."""
    with tempfile.TemporaryDirectory() as out:
        command = [str(binaries / "rankcert"), "scan", str(database), "--json"]
        command += ["--out", out, "--jobs", str(JOBS), *flags]
        started = time.perf_counter()
        ran = subprocess.run(command, capture_output=True, check=False)
        seconds = time.perf_counter() - started
        check = [str(binaries / "rankcert-check"), out]
        subprocess.run(check, stdout=subprocess.DEVNULL, check=True)
    verdicts = map(json.loads, ran.stdout.splitlines())
    proved = [it for it in verdicts if (it["kind"], it["answer"]) == ("loop", "YES")]
    return proved, seconds


def measure(binaries: Path, database: Path) -> Results:
    proved, seconds = scan(binaries, database, "--bounds")
    results = Results(proved, seconds, scan(binaries, database)[1])
    if database.parent.name not in INPUTS:
        return results
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder).resolve() / "copy"
        library = Library(binaries, database, copy, ["--bounds"])
        results.tallies = tallies(library)
    for tally in results.tallies:
        bound = library.verdicts[tally.site]["bound"]
        if bound["most"]:
            results.ratios_of_most.append(int(bound["most"]) / tally.count)
        if tally.is_exceeded:
            print(f"{tally} exceeds {bound}", file=sys.stderr)
    return results


def median(ratios: list[float]) -> str:
    return f"{statistics.median(ratios):.3g}" if ratios else ""


def print_row(name: str, results: Results) -> None:
    proved, ran = results.proved, results.tallies
    bounds = [it["bound"] for it in proved if it["bound"]]
    cells = [
        name,
        len(proved),
        f"{len(bounds)} ({100 * len(bounds) / max(len(proved), 1):.1f}%)",
        sum(bool(it["expression"]) for it in bounds),
        sum(bool(it["note"]) for it in proved),
        f"{results.seconds / results.seconds_without:.2f}",
        len(ran) or "",
        sum(it.is_exceeded for it in ran) if ran else "",
        median([it.bound / it.count for it in ran]),
        median(results.ratios_of_most),
    ]
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def main() -> None:
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    binaries, *databases = [Path(argument).resolve() for argument in sys.argv[1:]]
    print(f"| {' | '.join(HEADINGS)} |")
    print("|---" * len(HEADINGS) + "|")
    total = Results()
    for database in databases:
        results = measure(binaries, database)
        print_row(database.parent.name, results)
        total.add(results)
    print_row("All", total)
    sys.exit(any(tally.is_exceeded for tally in total.tallies))


if __name__ == "__main__":
    main()
