#!/usr/bin/env python3
"""Deletes the step of each `for` loop of libraries, and runs the replays of the hangs that a scan then finds.

One scan has several mutants, but never two in one function. One may bar the way to
another, so the shares are lower bounds. The exit status is 1 if a replay ends, or does not build.
It prints the table of deleted steps in docs/performance.md.
Usage: benches/hangs.py BINARIES DATABASE...
"""

import random
import subprocess
import sys
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from mutation.faults import deleted_step
from mutation.library import SANITIZERS, Library, Site
from mutation.loops import Edit

JOBS = 2
# The mutants are dealt out to so many scans. A function with more loops has no mutant for the rest.
SCANS = 4
SECONDS = 1
# So many of a scan's replays are run. One that includes a large file takes most of a minute to build.
REPLAYS = 10
LARGE_BYTES = 2_000_000
LARGE_REPLAYS = 2
COLUMNS = ["Mutants", "NO", "Latent", "Replays run", "Replays that end"]


def batches(library: Library) -> list[dict[Site, Edit]]:
    dealt: list[dict[Site, Edit]] = [{} for _ in range(SCANS)]
    in_function: Counter[tuple[Path, str]] = Counter()
    for site, loop in library.loops.items():
        function = (site.file, library.verdicts[site]["function"])
        fault = deleted_step(library.codes[site.file], loop)
        if fault and in_function[function] < SCANS:
            dealt[in_function.total() % SCANS][site] = fault
            in_function[function] += 1
    return dealt


def ends(hang: dict[str, Any]) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder, "replay")
        build = [*hang["replay_build"], *SANITIZERS, "-o", str(program)]
        built = subprocess.run(build, capture_output=True, check=False)
        if built.returncode:
            print(*hang["calls"], built.stderr[:400], sep="\n", file=sys.stderr)
            return True
        try:
            ran = subprocess.run(
                [program],
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=SECONDS,
                check=False,
            )
        except subprocess.TimeoutExpired:
            return False
        if b"stack-overflow" in ran.stderr:
            return False
        print(*hang["calls"], ran.stderr[:400].decode(), sep="\n", file=sys.stderr)
        return True


def try_batch(library: Library, batch: dict[Site, Edit]) -> Counter[str]:
    counts = Counter({"Mutants": len(batch)})
    with library.mutated([(site.file, fault) for site, fault in batch.items()]):
        verdicts = library.scan()
        hangs = {site: verdicts[site]["hang"] for site in batch}
        found = {site: it for site, it in hangs.items() if it and it["replay"]}
        counts.update("Latent" if it["latent"] else "NO" for it in found.values())
        is_large = any(site.file.stat().st_size > LARGE_BYTES for site in found)
        wanted = LARGE_REPLAYS if is_large else REPLAYS
        run = random.Random(0).sample(list(found.values()), min(wanted, len(found)))
        with ThreadPoolExecutor(JOBS) as pool:
            counts["Replays that end"] = sum(pool.map(ends, run))
        counts["Replays run"] = len(run)
    return counts


def print_row(name: str, counts: Counter[str]) -> None:
    share = 100 * (counts["NO"] + counts["Latent"]) // max(counts["Mutants"], 1)
    cells = [name, *(str(counts[column]) for column in COLUMNS), f"{share}%"]
    print(f"| {' | '.join(cells)} |", flush=True)


def main() -> None:
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    binaries, *databases = [Path(argument).resolve() for argument in sys.argv[1:]]
    print(f"| Library | {' | '.join(COLUMNS)} | With a hang |")
    print("|---" * (len(COLUMNS) + 2) + "|")
    total: Counter[str] = Counter()
    for database in databases:
        with tempfile.TemporaryDirectory() as folder:
            library = Library(binaries, database, Path(folder).resolve() / "copy")
            each = [try_batch(library, batch) for batch in batches(library) if batch]
        counts = sum(each, Counter[str]())
        print_row(library.name, counts)
        total += counts
    print_row("All", total)
    sys.exit(total["Replays that end"] > 0)


if __name__ == "__main__":
    main()
