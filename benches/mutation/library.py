"""A copy of a library that can be mutated, scanned, built and run."""

import json
import os
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .loops import Edit, Loop, Span, edited, loop_at, only_code

DRIVERS = Path(__file__).parent / "drivers"
# For each library with a driver, the files of its own distribution that it is run on.
INPUTS = {
    "zlib": ["src/zlib/zlib.h"],
    "cjson": ["tests/inputs/test?", "tests/json-patch-tests/*.json", "cJSON.h"],
    "jansson": ["test/suites/*valid/*/input", "src/jansson.h"],
    "libyaml": ["examples/*.yaml", "ReadMe.md"],
    "lua": ["lua-5.4*/lvm.c", "lua-5.4*/lua.h"],
}
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
# The libraries do these as they are shipped: they add 0 to null, and copy 0 bytes from it.
TOLERATED = ["-fno-sanitize=pointer-overflow,nonnull-attribute"]
# An optimiser drops the loads of a loop that never ends, and with them the sanitizer's report.
COMPILER = ["clang", "-Wno-everything", "-Werror=int-conversion", "-O0"]
# A scan does not see the driver, which defines this variable.
SKIPS_DEFINED = "\nint mutant_skips = 1;\n"
# The drivers read files, and build no list that is a circle.
FOR_MUTANTS = ["--replay", "--assume", "finite-stream,acyclic"]
SANITIZER_OPTIONS = "detect_leaks=0:symbolize=0:hard_rss_limit_mb=1000"


@dataclass(frozen=True)
class Site:
    """A loop, by what stays the same in a mutant."""

    file: Path
    line: int
    number_in_line: int


class Library:
    def __init__(
        self,
        binaries: Path,
        database: Path,
        folder: Path,
        options: list[str] = FOR_MUTANTS,
    ) -> None:
        self.binaries, self.folder, self.options = binaries, folder, options
        self.name = database.parent.name
        entries = json.loads(database.read_text())
        named = [Path(entry["directory"], entry["file"]) for entry in entries]
        root = os.path.commonpath([entries[0]["directory"], *named])
        shutil.copytree(root, folder)
        moved = database.read_text().replace(root, str(folder))
        (folder / database.name).write_text(moved)
        self.entries: dict[Path, dict[str, Any]] = {
            Path(entry["directory"], entry["file"]): entry
            for entry in json.loads(moved)
        }
        self.texts = {file: file.read_text("latin-1") for file in self.entries}
        self.codes = {file: only_code(text) for file, text in self.texts.items()}
        self.inputs = [
            file
            for pattern in INPUTS.get(self.name, [])
            for file in sorted(Path(root).glob(pattern))
        ]
        self.loops: dict[Site, Loop] = {}
        self.verdicts = self.scan()
        for site, verdict in self.verdicts.items():
            if site.file in self.codes and (loop := self.find(site, verdict["column"])):
                self.loops[site] = loop

    def find(self, site: Site, column: int) -> Loop | None:
        code = self.codes[site.file]
        lines_before = code.split("\n")[: site.line - 1]
        return loop_at(code, sum(len(line) + 1 for line in lines_before) + column - 1)

    def scan(self) -> dict[Site, dict[str, Any]]:
        command = [str(self.binaries / "rankcert"), "scan", ".", "--json", "--resume"]
        command += self.options
        ran = subprocess.run(command, cwd=self.folder, capture_output=True, check=False)
        verdicts: dict[Site, dict[str, Any]] = {}
        for verdict in map(json.loads, ran.stdout.splitlines()):
            if verdict["answer"] == "ERROR":
                raise RuntimeError(verdict["error"])
            if verdict["kind"] == "loop":
                file, line = self.folder / verdict["file"], verdict["line"]
                earlier = sum((it.file, it.line) == (file, line) for it in verdicts)
                verdicts[Site(file, line, earlier)] = verdict
        return verdicts

    @contextmanager
    def mutated(self, faults: list[tuple[Path, Edit]]) -> Iterator[None]:
        files = {file for file, _ in faults}
        for file in files:
            own = [fault for other, fault in faults if other == file]
            text = edited(self.texts[file], own)
            file.write_text(text + SKIPS_DEFINED * ("mutant_skips" in text), "latin-1")
        yield
        for file in files:
            file.write_text(self.texts[file], "latin-1")

    def scan_mutant(self, file: Path, fault: Edit) -> dict[Site, dict[str, Any]]:
        with self.mutated([(file, fault)]):
            return self.scan()

    def watchdogs(self, file: Path) -> list[Edit]:
        edits = []
        for number, (site, loop) in enumerate(self.loops.items()):
            if site.file == file:
                start, end = loop.condition.start, loop.condition.end
                always = "" if self.codes[file][start:end].strip() else "1"
                edits.append(Edit(Span(loop.start, loop.start), f"COUNTED({number}) "))
                edits.append(Edit(Span(start, start), f"TICK({number}), {always}"))
        return edits

    def compile(self, file: Path, faults: list[Edit], output: Path) -> bool:
        """With the watchdogs and the sanitizers. False if it does not compile."""
        text = edited(self.texts[file], [*faults, *self.watchdogs(file)])
        command = [*COMPILER, *SANITIZERS, *TOLERATED, *self.flags(file)]
        command += ["-include", str(DRIVERS / "watchdog.h")]
        command += ["-x", "c", "-c", "-", "-o", str(output)]
        ran = subprocess.run(
            command, input=text.encode("latin-1"), capture_output=True, check=False
        )
        return ran.returncode == 0

    def flags(self, file: Path) -> list[str]:
        words = self.entries[file]["arguments"]
        kept = [word for word in words if word.startswith(("-D", "-I"))]
        return [*kept, f"-I{file.parent}"]

    def build(self) -> None:
        for file in self.entries:
            if not self.compile(file, [], file.with_suffix(".o")):
                raise RuntimeError(f"{file.name} does not compile with its watchdogs")
        sources = [str(DRIVERS / name) for name in [f"{self.name}.c", "watchdog.c"]]
        flags = self.flags(next(iter(self.entries)))
        command = [*COMPILER, *SANITIZERS, *flags, "-c", *sources]
        subprocess.run(command, cwd=self.folder, check=True)

    def link(self, file: Path, faults: list[Edit]) -> bool:
        """Builds the driver with one file changed. False if that does not compile."""
        changed = self.folder / "mutant.o"
        if not self.compile(file, faults, changed):
            return False
        others = [other.with_suffix(".o") for other in self.entries if other != file]
        objects = [*map(str, others), str(changed), f"{self.name}.o", "watchdog.o"]
        command = [*COMPILER, *SANITIZERS, *objects, "-lm", "-o", "mutant"]
        subprocess.run(command, cwd=self.folder, check=True)
        return True

    def run(self, limit: int, seconds: float) -> Site | str:
        """The loop that passes the limit of iterations, or else how the run ends."""
        settings = {"MUTANT_LIMIT": str(limit), "ASAN_OPTIONS": SANITIZER_OPTIONS}
        try:
            ran = subprocess.run(
                ["./mutant", *map(str, self.inputs)],
                cwd=self.folder,
                env=settings,
                capture_output=True,
                timeout=seconds,
                check=False,
            )
        except subprocess.TimeoutExpired:
            return "slow"
        if ran.stdout.startswith(b"spins "):
            return list(self.loops)[int(ran.stdout.split()[1])]
        return "ends" if ran.returncode == 0 else "faults"
