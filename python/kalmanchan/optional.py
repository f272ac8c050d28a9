"""Imports packages that only some features need."""

import importlib
import shlex
import site
import sys
from typing import Any


def optional_module(name: str, feature: str, package: str | None = None) -> Any:
    """Raises ValueError with the command that installs what is missing, leaving NumPy alone."""
    try:
        return importlib.import_module(name)
    except ImportError as error:
        folder = site.getusersitepackages() if site.ENABLE_USER_SITE else site.getsitepackages()[0]
        package = package or error.name or name
        remedy = [sys.executable, "-m", "pip", "install", "--no-deps", "--target", folder, package]
        raise ValueError(
            f"{feature} needs the package {package}; run: {shlex.join(remedy)}"
        ) from None
