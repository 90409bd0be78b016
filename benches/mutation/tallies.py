"""Runs a library whose loops compare their iterations with their bounds."""

import re
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .library import COMPILER, DRIVERS, Library, Site
from .loops import Edit, Loop, Span, edited

# A function, a number, or a variable. A star that follows a number multiplies.
TOKEN = re.compile(
    r"(?P<function>max|ceil|log(?P<base>\d+))\(|(?P<number>\d+)(?P<times>\*?)"
    r"|(?P<name>\**[A-Za-z_](?:\w|\.|->|\[\d+\])*)"
)


@dataclass(frozen=True)
class Tally:
    """For the entry of a loop with the most iterations, and whether any has exceeded its bound."""

    site: Site
    count: int
    bound: int
    is_exceeded: bool


def token_in_c(token: re.Match[str]) -> str:
    if token["base"]:
        return f"tally_log({token['base']}, "
    if token["function"]:
        return {"max": "GREATEST(", "ceil": "__builtin_ceill("}[token["function"]]
    if token["number"]:
        return f"{token['number']}.0L{token['times']}"
    return f"VALUE({token['name']})"


def bound_in_c(bound: dict[str, Any]) -> str:
    """The smaller of its expression and its number."""
    known = [it for it in (bound["expression"], bound["most"]) if it]
    parts = [TOKEN.sub(token_in_c, it) for it in known]
    return f"__builtin_fminl({parts[0]}, {parts[-1]})"


def edits_of(code: str, number: int, loop: Loop, bound: str) -> list[Edit]:
    def before(position: int, text: str) -> Edit:
        return Edit(Span(position, position), text)

    begun = f"BEGUN({number}, {bound}), "
    edits = [before(loop.start, f"ENTERED({number}) ")]
    if loop.body.start > loop.condition.start:
        is_empty = not code[loop.condition.start : loop.condition.end].strip()
        edits.append(before(loop.condition.start, begun + "1" * is_empty))
        begun = ""
    counted = f"if ({begun}ITERATED({number}), 0) {{}} else "
    return [*edits, before(loop.body.start, counted)]


def compile_counting(library: Library, file: Path, sites: list[Site]) -> Path:
    edits = []
    # Of two edits at one place, the later ends up in front. So inner loops go first.
    for number, site in reversed(list(enumerate(sites))):
        if site.file == file:
            bound = bound_in_c(library.verdicts[site]["bound"])
            edits += edits_of(library.codes[file], number, library.loops[site], bound)
    text = edited(library.texts[file], edits)
    command = [*COMPILER, *library.flags(file), "-include", str(DRIVERS / "tally.h")]
    command += ["-x", "c", "-c", "-", "-o", str(file.with_suffix(".o"))]
    subprocess.run(command, input=text.encode("latin-1"), check=True)
    return file.with_suffix(".o")


def tallies(library: Library) -> list[Tally]:
    """One for each loop with a bound that runs on the library's inputs."""
    sites = [site for site in library.loops if library.verdicts[site]["bound"]]
    objects = [str(compile_counting(library, it, sites)) for it in library.entries]
    sources = [str(DRIVERS / name) for name in [f"{library.name}.c", "tally.c"]]
    flags = library.flags(next(iter(library.entries)))
    command = [*COMPILER, *flags, *sources, *objects, "-lm", "-o", "counting"]
    subprocess.run(command, cwd=library.folder, check=True)
    command = ["./counting", *map(str, library.inputs)]
    ran = subprocess.run(command, cwd=library.folder, capture_output=True, check=True)
    lines = re.findall(rb"^tally (\d+) (\d+) (\d+) (\d)$", ran.stdout, re.MULTILINE)
    return [
        Tally(sites[int(number)], int(count), int(bound), is_exceeded == b"1")
        for number, count, bound, is_exceeded in lines
    ]
