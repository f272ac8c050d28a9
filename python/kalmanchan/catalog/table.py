"""The table of air interfaces, from which the command, the sweeps and the tests take the links."""

import importlib
from pathlib import Path

from .records import Entry, Link

# The packages with a `link` module, which has a tuple named LINKS.
AIR_INTERFACES = tuple(sorted(p.parent.name for p in Path(__file__).parents[1].glob("*/link.py")))


def _links_in(package: str) -> tuple[Entry, ...]:
    return tuple(importlib.import_module(f"..{package}.link", __package__).LINKS)


def all_entries() -> dict[str, Entry]:
    return {link.name: link for package in AIR_INTERFACES for link in _links_in(package)}


def entry_of_package(name: str) -> Entry | None:
    """The link that has its package's name, found without loading the other packages."""
    links = _links_in(name) if name in AIR_INTERFACES else ()
    return next((link for link in links if link.name == name), None)


def all_links() -> dict[str, Link]:
    """Those that can be simulated."""
    return {name: entry for name, entry in all_entries().items() if isinstance(entry, Link)}
