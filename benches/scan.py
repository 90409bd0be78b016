#!/usr/bin/env python3
"""Prints the table of scans in docs/performance.md.

Usage: benches/scan.py BINARIES DATABASE...
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

# For clang and for the scan alike.
JOBS = 2
HEADINGS = [
    "Library",
    "Loops",
    "YES",
    "YES or standard",
    "On `values`",
    "Around an open loop",
    "Recursions: YES or standard",
    "NO",
    "Latent hangs",
    "Time",
    "Times clang",
    "Memory",
]

# By the kind of a verdict and its standing.
Counts = Counter[tuple[str, str]]


def clang_seconds(database: Path) -> float:
    def compile_one(entry: dict[str, Any]) -> None:
        flags = [it for it in entry["arguments"] if it.startswith(("-D", "-I"))]
        command = ["clang", "-w", "-O2", *flags, "-c", entry["file"], "-o", os.devnull]
        subprocess.run(command, cwd=entry["directory"], check=True)

    started = time.perf_counter()
    with ThreadPoolExecutor(JOBS) as pool:
        list(pool.map(compile_one, json.loads(database.read_text())))
    return time.perf_counter() - started


def standing(verdict: dict[str, Any]) -> str:
    """The answer, or for a MAYBE that is explained one of `standard`, `values` and `around`."""
    if verdict["answer"] != "MAYBE":
        return verdict["answer"]
    if verdict["inner_loop"]:
        return "around"
    if not verdict["conditional"]:
        return "MAYBE"
    kinds = {it["kind"] for it in verdict["conditional"]["conditions"]}
    return "values" if "values" in kinds else "standard"


def scan(binaries: str, database: Path, out: str) -> tuple[Counts, float, int]:
    """The verdicts, the seconds and the megabytes. Each certificate is checked again."""
    command = [f"{binaries}/rankcert", "scan", str(database), "--json"]
    command += ["--out", out, "--jobs", str(JOBS)]
    with tempfile.TemporaryFile() as printed:
        started = time.perf_counter()
        process = subprocess.Popen(command, stdout=printed, stderr=subprocess.DEVNULL)
        megabytes = os.wait4(process.pid, 0)[2].ru_maxrss // 1024
        seconds = time.perf_counter() - started
        printed.seek(0)
        verdicts = [json.loads(line) for line in printed]
    counts = Counter((it["kind"], standing(it)) for it in verdicts)
    hangs = [it["hang"] for it in verdicts if it.get("hang")]
    counts["hang", "latent"] = sum(hang["latent"] for hang in hangs)
    if counts["file", "ERROR"]:
        sys.exit(f"{database}: a file failed")
    check = [f"{binaries}/rankcert-check", out]
    subprocess.run(check, stdout=subprocess.DEVNULL, check=True)
    return counts, seconds, megabytes


def verdict_cells(counts: Counts) -> list[str]:
    loops, cycles = (
        sum(count for key, count in counts.items() if key[0] == kind)
        for kind in ("loop", "recursion")
    )
    proved = counts["loop", "YES"]
    settled = proved + counts["loop", "standard"]
    settled_cycles = counts["recursion", "YES"] + counts["recursion", "standard"]
    return [
        str(loops),
        f"{proved} ({100 * proved / loops:.1f}%)",
        f"{settled} ({100 * settled / loops:.1f}%)",
        str(counts["loop", "values"]),
        str(counts["loop", "around"]),
        f"{settled_cycles} of {cycles}",
        str(counts["loop", "NO"] + counts["recursion", "NO"]),
        str(counts["hang", "latent"]),
    ]


def print_row(cells: list[str]) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def main() -> None:
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    binaries = sys.argv[1]
    print_row(HEADINGS)
    print("|---" * len(HEADINGS) + "|")
    total: Counts = Counter()
    for database in [Path(argument).resolve() for argument in sys.argv[2:]]:
        with tempfile.TemporaryDirectory() as out:
            counts, seconds, megabytes = scan(binaries, database, out)
        ratio = seconds / clang_seconds(database)
        costs = [f"{seconds:.1f} s", f"{ratio:.1f}", f"{megabytes} MB"]
        print_row([database.parent.name, *verdict_cells(counts), *costs])
        total += counts
    print_row(["All", *verdict_cells(total), "", "", ""])


if __name__ == "__main__":
    main()
