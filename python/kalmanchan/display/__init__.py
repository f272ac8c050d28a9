"""Shows what receivers report. The top package exports the blocks; only a widget needs Qt."""

from .display import status_display
from .value import status_value

__all__ = ["status_display", "status_value"]
