"""Imports packages that only some features need."""

import importlib
import shlex
import site
import sys
from typing import Any


def pip_command(package: str) -> str:
    """Installs it without its dependencies, and so leaves NumPy alone."""
    folder = site.getusersitepackages() if site.ENABLE_USER_SITE else site.getsitepackages()[0]
    return shlex.join(
        [sys.executable, "-m", "pip", "install", "--no-deps", "--target", folder, package]
    )


def optional_module(name: str, feature: str, package: str | None = None) -> Any:
    """Raises ValueError with the command that installs what is missing."""
    try:
        return importlib.import_module(name)
    except ImportError as error:
        package = package or error.name or name
        raise ValueError(
            f"{feature} needs the package {package}; run: {pip_command(package)}"
        ) from None
