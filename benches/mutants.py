#!/usr/bin/env python3
"""Puts one fault at a time into the loops of libraries, and runs each mutant on real input.

A loop that is seen to spin, with no report from the sanitizers, must not be YES in a
scan of that mutant that grants the standard conditions. The exit status is 1 if one is.
It prints the table of mutants in docs/performance.md.
Usage: benches/mutants.py BINARIES DATABASE...
"""

import sys
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from mutation.faults import CLOSED_CIRCLE, FAULTS
from mutation.library import INPUTS, Library, Site
from mutation.loops import Edit

JOBS = 2
# No loop of the libraries as they are shipped has a tenth as many iterations on these inputs.
SPINNING = 3_000_000
SECONDS = 15
# A loop that is YES gets this many, since it may end when a counter of 32 bits wraps.
PAST_WRAPPING = 2**32 + SPINNING
PATIENT_SECONDS = 600
# The table's heading for each outcome.
COLUMNS = {
    "ends": "Ends",
    "faults": "Sanitizer's report",
    "slow": "Too slow",
    "wraps": "Ends when a counter wraps",
    "circle": "Another loop is given the circle",
    "MAYBE": "Spins: MAYBE",
    "NO": "Spins: NO",
    "YES": "Spins: YES",
}

# By the fault and the column.
Counts = Counter[tuple[str, str]]


def outcome(library: Library, site: Site, kind: str, fault: Edit) -> str:
    """How the run of a mutant that has been linked ends, or the answer for the loop that spins."""
    spinning = library.run(SPINNING, SECONDS)
    if not isinstance(spinning, Site):
        return spinning
    if kind == CLOSED_CIRCLE and spinning != site:
        return "circle"
    file = site.file
    verdict = library.scan_mutant(file, fault)[spinning]
    if verdict["answer"] != "YES":
        return verdict["answer"]
    patient = library.run(PAST_WRAPPING, PATIENT_SECONDS)
    line = library.texts[file].count("\n", 0, fault.span.start) + 1
    print(
        f"{verdict['id']} is YES with `{fault.text}` at {file.name}:{line}: {patient}",
        file=sys.stderr,
    )
    if patient in ("ends", "faults"):
        return "wraps" if patient == "ends" else "faults"
    return "YES"


def try_mutants(binaries: Path, database: Path) -> Counts:
    counts: Counts = Counter()
    with tempfile.TemporaryDirectory() as folder:
        library = Library(binaries, database, Path(folder).resolve() / "copy")
        library.build()
        library.link(next(iter(library.entries)), [])
        if (unchanged := library.run(SPINNING // 10, SECONDS)) != "ends":
            raise RuntimeError(f"{library.name} without a fault: {unchanged}")
        for site, loop in library.loops.items():
            for kind, faults_of in FAULTS.items():
                for fault in faults_of(library.codes[site.file], loop):
                    if library.link(site.file, [fault]):
                        counts[kind, outcome(library, site, kind, fault)] += 1
    print(f"{library.name}: {counts.total()} mutants", file=sys.stderr)
    return counts


def print_table(counts: Counts) -> None:
    print(f"| Fault | Mutants | {' | '.join(COLUMNS.values())} |")
    print("|---" * (len(COLUMNS) + 2) + "|")
    for kind in FAULTS:
        row = [counts[kind, column] for column in COLUMNS]
        print(f"| {kind} | {sum(row)} | {' | '.join(map(str, row))} |")


def main() -> None:
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    binaries, *databases = [Path(argument).resolve() for argument in sys.argv[1:]]
    for database in databases:
        if database.parent.name not in INPUTS:
            sys.exit(f"{database}: there are drivers only for {', '.join(INPUTS)}")
    with ThreadPoolExecutor(JOBS) as pool:
        each = pool.map(lambda database: try_mutants(binaries, database), databases)
        counts: Counts = sum(each, Counter())
    print_table(counts)
    sys.exit(any(column == "YES" for _, column in counts))


if __name__ == "__main__":
    main()
