#!/usr/bin/env python3
"""Asks for the bound of each loop of some suites, and lets z3 look for a run that exceeds it.

The exit status is 1 if it finds one, or if a loop whose label has a depth gets no bound.
Usage: benches/single_bounds.py BINARIES SUITE...
"""

import csv
import json
import subprocess
import sys
import tempfile
from collections import Counter
from fractions import Fraction
from pathlib import Path
from typing import Any

# The longest run that is tried.
STEPS = 12
SECONDS = 20


def term(form: dict[str, str], step: int, sort: str) -> str:
    """A form of a certificate, at one step of a run."""
    parts = []
    for key, digits in form.items():
        number = Fraction(digits)
        size = f"(/ {abs(number.numerator)}.0 {number.denominator}.0)"
        factor = f"(- {size})" if number < 0 else size
        name = key.rstrip("'") + f"_{step + key.count(chr(39))}"
        value = f"(to_real {name})" if sort == "Int" else name
        parts.append(factor if key == "1" else f"(* {factor} {value})")
    return f"(+ 0.0 0.0 {' '.join(parts)})"


def step_of(problem: dict[str, Any], step: int, sort: str) -> str:
    paths = []
    for path in problem["transitions"]:
        rows = [
            f"({relation} {term(form, step, sort)} 0.0)"
            for row in path["rows"]
            for relation, form in row.items()
        ]
        kept = set(range(len(problem["variables"]))) - set(path["writes"])
        rows += [f"(= x{index}_{step + 1} x{index}_{step})" for index in kept]
        paths.append(f"(and true true {' '.join(rows)})")
    return f"(or false {' '.join(paths)})"


def script(certificate: dict[str, Any]) -> str:
    """For each n and each bound, it asks for n + 1 steps from a state that is allowed n."""
    problem = certificate["problem"]
    sort = "Int" if problem["domain"] == "integer" else "Real"
    most = max(len(path.get("temporaries", [])) for path in problem["transitions"])
    names = [f"x{index}" for index in range(len(problem["variables"]))]
    names += [f"t{index}" for index in range(most)]
    lines = [
        f"(declare-const {name}_{step} {sort})"
        for name in names
        for step in range(STEPS + 1)
    ]
    for allowed in range(STEPS):
        lines.append(f"(assert {step_of(problem, allowed, sort)})")
        for bound in certificate["claim"]["bounded"]:
            room = sum(bound["base"] ** power for power in range(allowed))
            rows = [f"(<= {term(form, 0, sort)} {room}.0)" for form in bound["forms"]]
            lines.append(f"(push) (assert (and true true {' '.join(rows)}))")
            lines.append("(check-sat) (pop)")
    return "\n".join(lines)


def outcome(binaries: str, file: Path, has_function: bool, out: str) -> str:
    command = [f"{binaries}/rankcert", "prove", str(file), "--bounds", "--json"]
    proved = subprocess.run([*command, "--out", out], capture_output=True, check=False)
    result = json.loads(proved.stdout)
    if not result.get("bound"):
        return "MISSED" if has_function else f"{result['answer']} without a bound"
    certificate = json.loads(Path(result["bound"]["certificate"]).read_text())
    solver = ["z3", "-in", f"-T:{SECONDS}"]
    asked = subprocess.run(
        solver, input=script(certificate), capture_output=True, text=True, check=False
    )
    answers = set(asked.stdout.split())
    if "sat" in answers:
        return "EXCEEDED"
    return "bounded" if answers == {"unsat"} else "bounded, and z3 gave up"


def main() -> None:
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    counts: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as out:
        for suite in map(Path, sys.argv[2:]):
            labels = (suite / "expected.tsv").read_text().splitlines()
            for label in csv.DictReader(labels, delimiter="\t"):
                has_function = label["depth"].isdigit()
                result = outcome(sys.argv[1], suite / label["file"], has_function, out)
                counts[result] += 1
                if result.isupper():
                    print(result, suite / label["file"])
    print(", ".join(f"{count} {result}" for result, count in counts.most_common()))
    sys.exit(counts["MISSED"] + counts["EXCEEDED"] > 0)


if __name__ == "__main__":
    main()
