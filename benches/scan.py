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


def clang_seconds(database: Path) -> float:
    def compile_one(entry: dict[str, Any]) -> None:
        flags = [it for it in entry["arguments"] if it.startswith(("-D", "-I"))]
        command = ["clang", "-w", "-O2", *flags, "-c", entry["file"], "-o", os.devnull]
        subprocess.run(command, cwd=entry["directory"], check=True)

    started = time.perf_counter()
    with ThreadPoolExecutor(JOBS) as pool:
        list(pool.map(compile_one, json.loads(database.read_text())))
    return time.perf_counter() - started


def row(binaries: str, database: Path, out: str) -> str:
    command = [f"{binaries}/rankcert", "scan", str(database), "--json"]
    command += ["--out", out, "--jobs", str(JOBS)]
    with tempfile.TemporaryFile() as printed:
        started = time.perf_counter()
        scan = subprocess.Popen(command, stdout=printed, stderr=subprocess.DEVNULL)
        megabytes = os.wait4(scan.pid, 0)[2].ru_maxrss // 1024
        seconds = time.perf_counter() - started
        printed.seek(0)
        found = Counter((it["kind"], it["answer"]) for it in map(json.loads, printed))
    if any(answer == "ERROR" for _, answer in found):
        sys.exit(f"{database}: a file failed")
    check = [f"{binaries}/rankcert-check", out]
    subprocess.run(check, stdout=subprocess.DEVNULL, check=True)
    loops, cycles = (
        sum(count for key, count in found.items() if key[0] == kind)
        for kind in ("loop", "recursion")
    )
    proved = found["loop", "YES"]
    cells = [
        database.parent.name,
        f"{proved} of {loops} ({100 * proved / loops:.1f}%)",
        f"{found['recursion', 'YES']} of {cycles}",
        str(found["loop", "NO"] + found["recursion", "NO"]),
        f"{seconds:.1f} s",
        f"{seconds / clang_seconds(database):.1f}",
        f"{megabytes} MB",
    ]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    binaries, *databases = sys.argv[1:]
    print("| Library | Loops proved | Recursions | NO | Time | Times clang | Memory |")
    print("|---" * 7 + "|")
    for database in databases:
        with tempfile.TemporaryDirectory() as out:
            print(row(binaries, Path(database).resolve(), out), flush=True)


if __name__ == "__main__":
    main()
