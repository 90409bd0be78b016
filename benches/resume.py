#!/usr/bin/env python3
"""Prints the table of second scans in docs/performance.md.

Each file of a copy of the library is edited in turn: all its lines move, and it gets a
function with a loop. Some files also lose the step of a loop, and the verdicts of
`--resume` are then compared with those of a fresh scan.

Usage: benches/resume.py BINARIES DATABASE...
"""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from mutation.faults import deleted_step
from mutation.library import Library
from mutation.loops import Edit, Span

# A fresh scan for each file would take too long.
COMPARISONS = 6
ADDED = "\nint added_by_edit(int n) { while (n > 0) n -= 2; return n; }\n"
HEADINGS = [
    "Library",
    "First scan",
    "Nothing changed",
    "One file edited: median",
    "At most",
    "Files within a tenth",
    "Same verdicts as a fresh scan",
]


def scan(library: Library, *options: str) -> tuple[list[dict[str, Any]], float]:
    """The verdicts, without what says where they came from, and the seconds."""
    command = [str(library.binaries / "rankcert"), "scan", ".", "--json", *options]
    started = time.perf_counter()
    ran = subprocess.run(command, cwd=library.folder, capture_output=True, check=False)
    seconds = time.perf_counter() - started
    lines = ran.stdout.replace(b'"fresh-out/', b'"rankcert-out/').splitlines()
    return [json.loads(line) | {"resumed": None} for line in lines], seconds


def usual_edit(library: Library, file: Path) -> list[tuple[Path, Edit]]:
    end = len(library.texts[file])
    return [(file, Edit(Span(0, 0), "\n")), (file, Edit(Span(end, end), ADDED))]


def seconds_after_edit(library: Library, file: Path) -> float:
    with library.mutated(usual_edit(library, file)):
        _, seconds = scan(library, "--resume")
    scan(library, "--resume")
    return seconds


def comparisons(library: Library) -> list[bool]:
    faults = {
        site.file: fault
        for site, loop in library.loops.items()
        if (fault := deleted_step(library.codes[site.file], loop))
    }
    chosen = list(faults.items())[:: max(1, len(faults) // COMPARISONS)]
    results = []
    for file, fault in chosen[:COMPARISONS]:
        with library.mutated([*usual_edit(library, file), (file, fault)]):
            resumed, _ = scan(library, "--resume")
            fresh, _ = scan(library, "--out", "fresh-out")
        results.append(resumed == fresh)
    return results


def cells(library: Library) -> list[str]:
    _, first = scan(library)
    _, unchanged = scan(library, "--resume")
    shares = [seconds_after_edit(library, file) / first for file in library.entries]
    same = comparisons(library)
    return [
        library.name,
        f"{first:.1f} s",
        f"{unchanged / first:.1%}",
        f"{statistics.median(shares):.1%}",
        f"{max(shares):.1%}",
        f"{sum(share <= 0.1 for share in shares)} of {len(shares)}",
        f"{sum(same)} of {len(same)}",
    ]


def main() -> None:
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    binaries = Path(sys.argv[1]).resolve()
    print(f"| {' | '.join(HEADINGS)} |\n{'|---' * len(HEADINGS)}|")
    for database in [Path(argument).resolve() for argument in sys.argv[2:]]:
        with tempfile.TemporaryDirectory() as scratch:
            library = Library(binaries, database, Path(scratch, "copy"), [])
            print(f"| {' | '.join(cells(library))} |", flush=True)


if __name__ == "__main__":
    main()
