"""The parts of docs/results.md, and their Markdown."""

import inspect
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

Measure = Callable[[], str]


@dataclass(frozen=True)
class Section:
    """`measure` gives the Markdown under the title. Its docstring, the method, goes before that."""

    title: str
    measure: Measure
    alone: bool = False  # it reads a clock, so nothing may run beside it

    def text(self) -> str:
        return f"{inspect.getdoc(self.measure)}\n\n{self.measure().strip()}"


class MissingInputError(Exception):
    """A recording is not on this machine. Its section stays as it stands."""


class Chapter:
    def __init__(self, title: str) -> None:
        self.title = title
        self.sections: list[Section] = []

    def section(self, title: str, alone: bool = False) -> Callable[[Measure], Measure]:
        def add(measure: Measure) -> Measure:
            self.sections.append(Section(title, measure, alone))
            return measure

        return add


def table(header: Sequence[str], rows: Iterable[Sequence[object]], words: int = 1) -> str:
    """The first `words` columns hold words, and the rest numbers."""
    rule = "|" + "---|" * words + "--:|" * (len(header) - words)
    first, *rest = (f"| {' | '.join(map(str, row))} |" for row in (header, *rows))
    return "\n".join([first, rule, *rest])


def rate(value: float) -> str:
    """An error rate to two digits, as 0.045 or 1.5e-3."""
    if value == 0:
        return "0"
    return f"{value:#.2g}" if value >= 0.00995 else f"{value:.1e}".replace("e-0", "e-")


def texts_of(page: str) -> dict[str, str]:
    """Each section's text, by its title."""
    found = re.findall(r"^### (.+?)\n(.*?)(?=^#{2,3} |\Z)", page, re.MULTILINE | re.DOTALL)
    return {title: text.strip() for title, text in found}


def assembled(opening: str, chapters: Iterable[Chapter], texts: Mapping[str, str]) -> str:
    parts = [opening.strip()]
    for chapter in chapters:
        titles = [section.title for section in chapter.sections if section.title in texts]
        if titles:
            parts += [f"## {chapter.title}", *(f"### {t}\n\n{texts[t]}" for t in titles)]
    return "\n\n".join(parts) + "\n"
