#!/usr/bin/env python3
"""For suites of C: the time against clang's, the memory, and whether each replay hangs.

Usage: benches/compiled_c.py BINARIES SECONDS SUITE...
"""

import csv
import json
import resource
import shlex
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

# A replay that has not ended by then counts as hanging.
HANG_SECONDS = 0.5


@dataclass
class Measured:
    answer: str
    seconds: float
    clang_seconds: float
    replay: str


def timed(command: list[str]) -> tuple[str, float]:
    started = time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    return done.stdout, time.perf_counter() - started


def run_replay(source: Path, replay: str, flags: list[str], folder: str) -> str:
    compiler = "c++" if source.suffix == ".cpp" else "cc"
    program = f"{folder}/a.out"
    command = [compiler, "-w", *flags, str(source), replay, "-o", program, "-lm"]
    if subprocess.run(command, capture_output=True, check=False).returncode:
        return "does not compile"
    quiet = subprocess.DEVNULL
    try:
        status = subprocess.run(
            [program], stdin=quiet, stdout=quiet, timeout=HANG_SECONDS, check=False
        ).returncode
    except subprocess.TimeoutExpired:
        return "hangs"
    return "crashes" if status == -signal.SIGSEGV else "ends"


def measure(binaries: str, seconds: str, source: Path, options: list[str]) -> Measured:
    flags = ["-m32"] * ("ILP32" in options) + ["-fwrapv"] * ("wrap" in options)
    with tempfile.TemporaryDirectory() as folder:
        prove = [f"{binaries}/rankcert", "prove", str(source), *options, "--json"]
        prove += ["--out", folder, "--timeout", seconds, "--jobs", "1"]
        output, own = timed(prove)
        clang = ["clang", "-w", *flags, "-S", "-emit-llvm", str(source), "-o", "-"]
        measured = Measured(json.loads(output)["answer"], own, timed(clang)[1], "")
        if measured.answer == "NO":
            report = json.loads(timed([*prove, "--replay", "--resume"])[0])
            if report.get("replay"):
                measured.replay = run_replay(source, report["replay"], flags, folder)
            else:
                measured.replay = "none"
            if measured.replay != "hangs":
                print(source.name, measured.replay, report.get("no_replay", ""))
    return measured


def main() -> None:
    binaries, seconds, *suites = sys.argv[1:]
    for suite in map(Path, suites):
        with open(suite / "expected.tsv") as table:
            rows = list(csv.DictReader(table, delimiter="\t"))
        tasks = [(suite / row["file"], shlex.split(row["options"])) for row in rows]
        with ThreadPoolExecutor(2) as pool:
            results = list(pool.map(lambda it: measure(binaries, seconds, *it), tasks))
        answered = [it for it in results if it.answer in ("YES", "NO")]
        ratio = statistics.median(it.seconds / it.clang_seconds for it in answered)
        replays = dict(Counter(it.replay for it in results if it.replay))
        peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss // 1024
        print(f"{suite.name}: {len(answered)} answers in {ratio:.2f} of clang's time")
        print(f"  at most {peak} MB; replays: {replays}", flush=True)


if __name__ == "__main__":
    main()
