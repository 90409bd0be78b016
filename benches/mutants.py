#!/usr/bin/env python3
"""Takes the step out of loops that a scan proves, and lists those that are still YES.

Each of those needs another reason to end, which a reader has to find. One that is
judged with its callers may lie behind another mutant, and so never be reached.
Usage: benches/mutants.py BINARIES DATABASE...
"""

import json
import re
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

STEPS = [
    # The third part of a `for`.
    (re.compile(r"(\bfor\s*\([^;]*;[^;]+;)[^;()]+(\))"), r"\1\2"),
    # A decrement that is all of a condition, as in `while (n--)` and `while (--n > 0)`.
    (re.compile(r"(\bwhile\s*\(\s*)(?:--(\w+)|(\w+)--)([^()&|]*\))"), r"\1\2\3\4"),
]


def scan(binaries: str, folder: Path) -> list[dict[str, Any]]:
    command = [f"{binaries}/rankcert", "scan", ".", "--json", "--resume"]
    ran = subprocess.run(command, cwd=folder, capture_output=True, check=False)
    found = [json.loads(line) for line in ran.stdout.splitlines()]
    for failure in (it for it in found if it["answer"] == "ERROR"):
        sys.exit(failure["error"])
    return [it for it in found if it["kind"] == "loop"]


def mutate(folder: Path, loop: dict[str, Any]) -> str | None:
    path = folder / loop["file"]
    lines = path.read_text("latin-1").split("\n")
    line, start = lines[loop["line"] - 1], loop["column"] - 1
    for pattern, replacement in STEPS:
        if step := pattern.match(line, start):
            changed = line[:start] + step.expand(replacement) + line[step.end() :]
            lines[loop["line"] - 1] = changed
            path.write_text("\n".join(lines), "latin-1")
            return line.strip()
    return None


def try_mutants(binaries: str, database: Path, folder: Path) -> None:
    entries = json.loads(database.read_text())
    shutil.copytree(entries[0]["directory"], folder)
    moved = [{**entry, "directory": str(folder)} for entry in entries]
    (folder / database.name).write_text(json.dumps(moved))
    # One for each function, as a loop that hangs can make the next one unreachable.
    mutants, functions = {}, set()
    for loop in scan(binaries, folder):
        function = (loop["file"], loop["function"])
        is_open = loop["answer"] == "YES" and function not in functions
        if is_open and (line := mutate(folder, loop)):
            functions.add(function)
            mutants[loop["file"], loop["line"], loop["column"]] = line
    answers: Counter[str] = Counter()
    for loop in scan(binaries, folder):
        if line := mutants.get((loop["file"], loop["line"], loop["column"])):
            answers[loop["answer"]] += 1
            if loop["answer"] == "YES":
                print(f"{loop['id']}, line {loop['line']}: {line}  {loop['ranking']}")
    print(
        f"{database.parent.name}: {len(mutants)} mutants: {dict(answers)}", flush=True
    )


def main() -> None:
    binaries, *databases = sys.argv[1:]
    for database in map(Path, databases):
        with tempfile.TemporaryDirectory() as folder:
            copy = Path(folder).resolve() / "copy"
            try_mutants(str(Path(binaries).resolve()), database.resolve(), copy)


if __name__ == "__main__":
    main()
