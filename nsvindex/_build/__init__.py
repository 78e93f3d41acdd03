"""Building an index: from any input at once, or from chunks as they come."""

from .api import build
from .extending import extend
from .writer import Writer

__all__ = ["Writer", "build", "extend"]
