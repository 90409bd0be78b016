#!/usr/bin/env python3
"""Compares two builds, on suites and on scans.

For a suite, which is a folder with an `expected.tsv`: their answers, and the median
time where both answer. With --export: the problems of its files, byte for byte.
For a compilation database: their verdicts, their certificates and their times.

Usage: benches/versus.py [--export] BINARIES EARLIER_BINARIES SUITE_OR_DATABASE...
With --export it fails if any problem or verdict differs.
"""

import argparse
import csv
import json
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

# The limit at which the suites are scored.
SECONDS = "10"
# The exit statuses of YES and NO.
ANSWERED = (0, 1)
# As in benches/scan.py.
JOBS = "2"
# More differences would fill the screen.
SHOWN = 20


@dataclass
class Scan:
    seconds: float
    # By place. The path of a certificate is replaced by its text.
    verdicts: dict[str, dict[str, Any]]

    def answered(self) -> set[str]:
        return {
            place
            for place, verdict in self.verdicts.items()
            if verdict["answer"] in ("YES", "NO")
        }


def tasks(suite: Path) -> list[list[str]]:
    """Each file, with its options."""
    with open(suite / "expected.tsv") as table:
        rows = list(csv.DictReader(table, delimiter="\t"))
    return [
        [str(suite / row["file"]), *(row.get("options") or "").split()] for row in rows
    ]


def prove(binaries: str, task: list[str]) -> float | None:
    """The time of an answer."""
    with tempfile.TemporaryDirectory() as out:
        command = [f"{binaries}/rankcert", "prove", *task, "--out", out]
        command += ["--timeout", SECONDS, "--jobs", "1"]
        started = time.perf_counter()
        status = subprocess.run(command, capture_output=True, check=False).returncode
        return time.perf_counter() - started if status in ANSWERED else None


def export(binaries: str, task: list[str]) -> tuple[int, bytes, bytes]:
    command = [f"{binaries}/rankcert", "export", *task]
    ran = subprocess.run(command, capture_output=True, check=False)
    return ran.returncode, ran.stdout, ran.stderr


def scan(binaries: str, database: Path) -> Scan:
    with tempfile.TemporaryDirectory() as out:
        command = [f"{binaries}/rankcert", "scan", str(database), "--json"]
        command += ["--out", out, "--jobs", JOBS]
        started = time.perf_counter()
        ran = subprocess.run(command, capture_output=True, check=False)
        seconds = time.perf_counter() - started
        verdicts = {}
        for verdict in map(json.loads, ran.stdout.splitlines()):
            for copy in [verdict, *verdict.get("others", [])]:
                for field in ("certificate", "smtlib"):
                    if copy.get(field):
                        copy[field] = Path(copy[field]).read_text()
            fields = ("file", "line", "column", "kind", "function")
            verdicts[":".join(str(verdict.get(field)) for field in fields)] = verdict
    if ran.returncode != 0 and not verdicts:
        sys.exit(f"{database}: no verdicts: {ran.stderr.decode()}")
    return Scan(seconds, verdicts)


def show(differences: list[str]) -> bool:
    """Says whether there are none."""
    for difference in differences[:SHOWN]:
        print(f"  {difference}")
    return not differences


def compare_answers(present: str, earlier: str, suite: Path) -> None:
    times = [(prove(present, task), prove(earlier, task)) for task in tasks(suite)]
    both = [(new, old) for new, old in times if new and old]
    gained = sum(new is not None and old is None for new, old in times)
    lost = sum(new is None and old is not None for new, old in times)
    print(f"{suite.name}: {len(both)} in common, {gained} gained, {lost} lost")
    if both:
        new, old = (statistics.median(column) for column in zip(*both))
        print(f"  median {1000 * new:.1f} ms, {new / old:.2f} times the earlier")


def compare_exports(present: str, earlier: str, suite: Path) -> bool:
    every = tasks(suite)
    other = [
        task[0] for task in every if export(present, task) != export(earlier, task)
    ]
    print(f"{suite.name}: {len(other)} of {len(every)} exports differ")
    return show(other)


def compare_scans(present: str, earlier: str, database: Path) -> bool:
    """A certificate has its problem, so the same verdict has the same export."""
    old = scan(earlier, database)
    new = scan(present, database)
    differences = []
    for place in sorted(new.verdicts.keys() | old.verdicts.keys()):
        now, before = new.verdicts.get(place, {}), old.verdicts.get(place, {})
        fields = [name for name in before | now if now.get(name) != before.get(name)]
        if fields:
            differences.append(f"{place}: {', '.join(fields)}")
    print(
        f"{database.parent.name}: {len(differences)} of {len(new.verdicts)} differ,",
        f"{len(new.answered() - old.answered())} gained,",
        f"{len(old.answered() - new.answered())} lost;",
        f"{new.seconds:.1f} s, {new.seconds / old.seconds:.2f} times the earlier",
    )
    return show(differences)


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("--export", action="store_true")
    parser.add_argument("present")
    parser.add_argument("earlier")
    parser.add_argument("subjects", nargs="+", type=Path)
    arguments = parser.parse_args()
    builds = arguments.present, arguments.earlier
    are_same = True
    for subject in arguments.subjects:
        if subject.is_file():
            are_same &= compare_scans(*builds, subject.resolve())
        elif arguments.export:
            are_same &= compare_exports(*builds, subject)
        else:
            compare_answers(*builds, subject)
        sys.stdout.flush()
    if arguments.export and not are_same:
        sys.exit(1)


if __name__ == "__main__":
    main()
