"""_native.pyi says what the bindings have."""

import ast
import inspect

from gnuradio.kalmanchan import _native
from support import ROOT
from surface_support import arguments_of


def declared(scope, path=""):
    """Each name's path, and for a function how many arguments it takes."""
    for node in scope.body:
        if isinstance(node, ast.ClassDef):
            yield path + node.name, None
            yield from declared(node, f"{path}{node.name}.")
        elif isinstance(node, ast.FunctionDef):
            names = [argument.arg for argument in node.args.posonlyargs + node.args.args]
            yield path + node.name, len(set(names) - {"self"})
        elif isinstance(node, ast.AnnAssign) and not node.value:
            yield path + node.target.id, None


def bound(scope, path=""):
    for name in vars(scope):
        value = getattr(scope, name)
        is_constructor = name == "__init__" and " -> " in value.__doc__
        if name.startswith(("__", "_pybind")) and not is_constructor:
            continue
        if inspect.isclass(value) or inspect.ismodule(value):
            yield path + name, None
            yield from bound(value, f"{path}{name}.")
        else:
            yield path + name, len(arguments_of(value)) - 1 if callable(value) else None


def test_the_stub_has_every_name_and_argument():
    stub = ast.parse((ROOT / "python" / "kalmanchan" / "_native.pyi").read_text())
    assert dict(declared(stub)) == dict(bound(_native))
