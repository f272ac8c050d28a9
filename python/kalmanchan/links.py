"""The table of air interfaces, from which the command, the sweeps and the tests take the links."""

import importlib

from .link import Link

# Each is a package whose `link` module has a tuple named LINKS.
AIR_INTERFACES = (
    "lte",
)  # fmt: skip


def all_links() -> dict[str, Link]:
    modules = (importlib.import_module(f".{name}.link", __package__) for name in AIR_INTERFACES)
    return {link.name: link for module in modules for link in module.LINKS}
