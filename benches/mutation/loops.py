"""Finds the parts of a loop in the text of a C file."""

import re
from dataclasses import dataclass

NOT_CODE = re.compile(
    r"""/\*.*?\*/|//[^\n]*|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'""", re.DOTALL
)
KEYWORD = re.compile(r"(for|while|do)\b\s*")


@dataclass(frozen=True)
class Span:
    start: int
    end: int


@dataclass(frozen=True)
class Edit:
    span: Span
    text: str


@dataclass(frozen=True)
class Loop:
    start: int
    condition: Span
    # The third part of a `for`.
    step: Span | None
    # With its braces, if it has any.
    body: Span


def only_code(text: str) -> str:
    """The text with spaces in place of its comments and literals."""
    return NOT_CODE.sub(lambda found: re.sub(r".", " ", found[0]), text)


def edited(text: str, edits: list[Edit]) -> str:
    for edit in sorted(edits, key=lambda edit: -edit.span.start):
        text = text[: edit.span.start] + edit.text + text[edit.span.end :]
    return text


def statement_ends(code: str, start: int) -> list[int]:
    """Where the statements end that follow one another, up to a closing bracket."""
    ends: list[int] = []
    depth = 0
    for found in re.compile(r"[(){};]").finditer(code, start):
        depth += (found[0] in "({") - (found[0] in ")}")
        if depth < 0:
            return [*ends, found.start()]
        goes_on = re.compile(r"\s*(else|while\b[^{;]*;)").match(code, found.end())
        if depth == 0 and found[0] in ";}" and not goes_on:
            ends.append(found.end())
    return [*ends, len(code)]


def closing(code: str, opening: int) -> int:
    return statement_ends(code, opening + 1)[-1]


def statement(code: str, start: int) -> Span:
    start += len(code[start:]) - len(code[start:].lstrip())
    if code[start] == "{":
        return Span(start, closing(code, start) + 1)
    return Span(start, code.index(";", start) + 1)


def loop_at(code: str, start: int) -> Loop | None:
    """`None` for a loop that a macro or a `goto` makes."""
    keyword = KEYWORD.match(code, start)
    if not keyword:
        return None
    if keyword[1] == "do":
        body = statement(code, keyword.end())
        tail = re.compile(r"\s*while\s*\(").match(code, body.end)
        if not tail:
            return None
        return Loop(start, Span(tail.end(), closing(code, tail.end() - 1)), None, body)
    header = Span(keyword.end() + 1, closing(code, keyword.end()))
    body = statement(code, header.end + 1)
    if keyword[1] == "while":
        return Loop(start, header, None, body)
    first = code.index(";", header.start)
    second = code.index(";", first + 1)
    return Loop(start, Span(first + 1, second), Span(second + 1, header.end), body)
