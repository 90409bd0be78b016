"""The faults that a mutant can have. Each keeps all lines in their places."""

import re
from collections.abc import Callable, Iterator

from .loops import Edit, Loop, Span, statement_ends

# The driver defines it as 1.
SKIPS = "({ extern int mutant_skips; mutant_skips; })"
NAME = r"(?<![\w.>*])([A-Za-z_][\w]*(?:(?:->|\.)\w+)*)"
INCREMENT = re.compile(rf"{NAME}\+\+|\+\+{NAME}")
DECREMENT = re.compile(r"--(?=\w)|(?<=\w)--")
FOLLOWS_LINK = re.compile(r"(?<![\w.>*])(\w+) = (\1->\w+)(?=\s*[;,)])")
LESS = re.compile(r"(?<!<)<(?![<=])")


def matches(pattern: re.Pattern[str], code: str, span: Span) -> list[re.Match[str]]:
    return list(pattern.finditer(code, span.start, span.end))


def replaced(found: re.Match[str], text: str) -> Edit:
    return Edit(Span(*found.span()), text)


def deleted_step(code: str, loop: Loop) -> Edit | None:
    if loop.step and (step := code[loop.step.start : loop.step.end]).strip():
        return Edit(loop.step, "\n" * step.count("\n"))
    return None


def lost_step(code: str, loop: Loop) -> Iterator[Edit]:
    if fault := deleted_step(code, loop):
        yield fault
    for decrement in matches(DECREMENT, code, loop.condition):
        yield replaced(decrement, "")


def at_most(code: str, loop: Loop) -> Iterator[Edit]:
    for less in matches(LESS, code, loop.condition):
        yield replaced(less, "<=")


def unequal(code: str, loop: Loop) -> Iterator[Edit]:
    for less in matches(LESS, code, loop.condition):
        yield replaced(less, "!=")


def narrower_counter(code: str, loop: Loop) -> Iterator[Edit]:
    """The counter wraps as a byte does. If it is a pointer, the mutant does not compile."""
    condition = code[loop.condition.start : loop.condition.end]
    for increment in matches(INCREMENT, code, loop.step or loop.body):
        name = increment[1] or increment[2]
        if re.search(rf"\b{re.escape(name)}\b", condition):
            stepped = f"({name} = (unsigned char)({name} + 1))"
            old_value = f"(unsigned char)({stepped} - 1)"
            yield replaced(increment, old_value if increment[1] else stepped)
            return


def lost_break(code: str, loop: Loop) -> Iterator[Edit]:
    body = code[loop.body.start : loop.body.end]
    # There, a `break` mostly belongs to something else.
    if not re.search(r"\bswitch\b", body):
        for found in matches(re.compile(r"\bbreak\b"), code, loop.body):
            yield replaced(found, "")


def early_continue(code: str, loop: Loop) -> Iterator[Edit]:
    """It stands before the last statement of the body."""
    if code[loop.body.start] == "{":
        starts = [loop.body.start + 1, *statement_ends(code, loop.body.start + 1)[:-2]]
        yield Edit(Span(starts[-1], starts[-1]), f" if ({SKIPS}) continue; ")


def closed_circle(code: str, loop: Loop) -> Iterator[Edit]:
    """A step along a link first sets that link to its own node."""
    for found in matches(FOLLOWS_LINK, code, loop.step or loop.body):
        node, link = found[1], found[2]
        yield replaced(found, f"{node} = ({link} = (void *){node}, {link})")


CLOSED_CIRCLE = "A link to its own node"
FAULTS: dict[str, Callable[[str, Loop], Iterator[Edit]]] = {
    "A lost step": lost_step,
    "`<` to `<=`": at_most,
    "`<` to `!=`": unequal,
    "A narrower counter": narrower_counter,
    "A lost `break`": lost_break,
    "An early `continue`": early_continue,
    CLOSED_CIRCLE: closed_circle,
}
