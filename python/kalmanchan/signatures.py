"""Makes `help()` print signatures that can be read. Their parameters stay as they are."""

import ast
import functools
import inspect
import re
import sys
from typing import Any

from numpy.typing import ArrayLike

_WIDTH, _LONGEST_DEFAULT = 72, 40  # characters; help() puts a name and a margin before them


def _without_modules(annotation: Any) -> str:
    return re.sub(r"\b(\w+\.)+(?=\w)", "", inspect.formatannotation(annotation))


_ARRAY_LIKE = re.sub(r"^Union\[(.*)\]$", r"\1", _without_modules(ArrayLike))


def _type_text(annotation: Any) -> str:
    if isinstance(annotation, str):
        return annotation
    text = _without_modules(annotation).replace(_ARRAY_LIKE, "ArrayLike")
    text = re.sub(r"Union\[(ArrayLike[\w, ]*)\]", lambda kinds: kinds[1].replace(",", " |"), text)
    return text.replace("NoneType", "None")


class _Text(str):
    __repr__ = str.__str__


def _shortened(parameter: inspect.Parameter) -> inspect.Parameter:
    if parameter.annotation is not parameter.empty:
        parameter = parameter.replace(annotation=_Text(_type_text(parameter.annotation)))
    if len(default := repr(parameter.default)) > _LONGEST_DEFAULT:
        parameter = parameter.replace(default=_Text(f"{default[:_LONGEST_DEFAULT]}..."))
    return parameter


class _ReadableSignature(inspect.Signature):
    """Types have their short names, long defaults are cut, and a long list takes several lines."""

    def __str__(self) -> str:
        parts: list[str] = []
        starred = False
        for parameter in self.parameters.values():
            if parameter.kind == parameter.KEYWORD_ONLY and not starred:
                parts.append("*")
            starred = starred or parameter.kind >= parameter.VAR_POSITIONAL
            parts.append(str(_shortened(parameter)))
        listed = ", ".join(parts)
        if len(listed) > _WIDTH:
            listed = "".join(f"\n    {part}," for part in parts) + "\n"
        returned = self.return_annotation
        return f"({listed})" + ("" if returned is self.empty else f" -> {_type_text(returned)}")

    def format(self, **_: Any) -> str:
        """What help() calls from Python 3.13 on."""
        return str(self)


def _native_signature(constructor: Any) -> inspect.Signature:
    """pybind11 gives it only in a docstring, with types that differ from version to version."""
    listed = constructor.__doc__.partition(") -> ")[0]
    return _ReadableSignature(
        [
            inspect.Parameter(
                name,
                inspect.Parameter.POSITIONAL_OR_KEYWORD,
                default=ast.literal_eval(default) if default else inspect.Parameter.empty,
            )
            for name, default in re.findall(r", (\w+): [^,=]+?(?: = ([^,]+))?(?=,|$)", listed)
        ]
    )


def _name_plain_numbers(native: Any) -> None:
    """pybind11 3 spells each number's type as two protocols, in a docstring that is read-only."""
    construct = native.__init__
    protocols = r"typing\.Supports(Int|Float)( \| typing\.SupportsIndex)?"
    text, count = re.subn(protocols, lambda found: found[1].lower(), construct.__doc__)

    @functools.wraps(construct)
    def __init__(self: Any, *args: Any, **kwargs: Any) -> None:
        construct(self, *args, **kwargs)

    if count:
        __init__.__doc__ = text
        native.__init__ = __init__


def _tidy(value: Any) -> None:
    value = getattr(value, "__func__", value)
    if inspect.isfunction(value):
        if "__signature__" not in vars(value):
            vars(value)["__signature__"] = _ReadableSignature.from_callable(value)
            # Else help() shows that of the native constructor, which has other arguments.
            value.__doc__ = value.__doc__ or ("" if value.__name__ == "__init__" else None)
    elif "._native" in value.__module__:
        _name_plain_numbers(value)
        value.__signature__ = _native_signature(value.__init__)
    else:
        for owner in value.__mro__:
            for name, member in vars(owner).items() if __package__ in owner.__module__ else ():
                is_shown = name in ("__init__", "__new__") or not name.startswith("_")
                if is_shown and inspect.isfunction(getattr(member, "__func__", member)):
                    _tidy(member)


def tidy_signatures(package: str) -> None:
    """Of the public functions and classes that a package has loaded, with their methods."""
    names = vars(sys.modules[package])
    for name in names["__all__"]:
        if inspect.isfunction(names.get(name)) or inspect.isclass(names.get(name)):
            _tidy(names[name])
