"""Measures the tables of docs/results.md, and writes that page.

Usage: scripts/env python3 scripts/results [--jobs N] [WORD...]

With words, it measures the sections whose title or chapter holds one, and keeps the others.
"""

import argparse
import importlib
import multiprocessing
import os
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path

from gnuradio.kalmanchan.blocks.threads import ALL_CORES, default_threads
from page import Chapter, MissingInputError, Section, assembled, texts_of
from threadpoolctl import threadpool_limits

ROOT = Path(__file__).parents[2]
PAGE = ROOT / "docs" / "results.md"
OPENING = """
# Results

Every measured table is here, under its method. One script measures them and writes this page:

    scripts/env python3 scripts/results           # all of it
    scripts/env python3 scripts/results dvb-t     # the sections with that word in their title

Signals and channels are simulated unless a section names a recording. `kalman` is told nothing of
the channel, and `perfect` is **given the true channel**. Runs are seeded, but another processor
rounds differently, so a last digit may move.
"""


def chapters() -> list[Chapter]:
    files = sorted(Path(__file__).parent.glob("chapter_*.py"))
    return [importlib.import_module(file.stem).CHAPTER for file in files]


def measure(section: Section) -> dict[str, str]:
    start = time.perf_counter()
    try:
        with threadpool_limits(1), default_threads(ALL_CORES if section.alone else 1):
            text = section.text()
    except MissingInputError as missing:
        print(f"{section.title}: not measured: {missing}", file=sys.stderr)
        return {}
    print(f"{section.title}: {time.perf_counter() - start:.0f} s", file=sys.stderr)
    return {section.title: text}


def measured(sections: list[Section], jobs: int) -> Iterator[dict[str, str]]:
    with ProcessPoolExecutor(jobs, multiprocessing.get_context("fork")) as pool:
        side_by_side = [pool.submit(measure, each) for each in sections if not each.alone]
        yield from (done.result() for done in as_completed(side_by_side) if not done.exception())
    for done in side_by_side:
        done.result()  # raises a section's error, now that the others are written
    yield from (measure(each) for each in sections if each.alone)


def main() -> None:
    parser = argparse.ArgumentParser("scripts/results", description=__doc__.splitlines()[0])
    parser.add_argument("words", nargs="*", metavar="WORD")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    args = parser.parse_args()
    sys.path.append(str(ROOT / "tests" / "helpers"))  # signals that share no code with the module
    book, words = chapters(), [word.lower() for word in args.words] or [""]
    wanted = [
        section
        for chapter in book
        for section in chapter.sections
        if any(word in f"{chapter.title} {section.title}".lower() for word in words)
    ]
    if not wanted:
        parser.error(f"no section's title holds {' or '.join(words)}")
    texts = texts_of(PAGE.read_text()) if PAGE.exists() else {}
    for text in measured(wanted, args.jobs):
        texts |= text
        PAGE.write_text(assembled(OPENING, book, texts))  # so that an interruption loses little


main()
