"""How a C++ block is given its Python learners."""

from collections.abc import Callable
from typing import Any, Protocol, TypeVar

import numpy as np

Statistics = TypeVar("Statistics", contravariant=True)
Model = TypeVar("Model", covariant=True)


class Learner(Protocol[Statistics, Model]):
    def learn(self, statistics: Statistics) -> Model | None:
        """Called between batches. None while the last model holds, but never at the first call."""


def learner_starter(
    make: Any, statistics_of: Callable[..., Any], model_type: type
) -> Callable[[], Callable[..., Any]]:
    """What the bindings take. `make()` gives a new `Learner`."""
    if not callable(make):
        raise ValueError(f"learner must be a class or a function that makes learners, not {make!r}")

    def start() -> Callable[..., Any]:
        learner = make()
        if not callable(getattr(learner, "learn", None)):
            raise ValueError(
                f"a learner must have a method learn(statistics); {learner!r} has none"
            )

        def learn(**fields: Any) -> Any:
            with np.errstate(all="ignore"):
                model = learner.learn(statistics_of(**fields))
            if model is None or isinstance(model, model_type):
                return model
            wanted, given = model_type.__name__, type(model).__name__
            raise ValueError(f"this block's learner must give a {wanted} or None, not {given}")

        return learn

    return start


class NativeBatchBlock:
    """For a C++ `group_block`."""

    _raise_error: Any

    @property
    def error(self) -> Exception | None:
        """What ended its stream, if anything did."""
        try:
            self._raise_error()
        except Exception as error:
            return error
        return None
