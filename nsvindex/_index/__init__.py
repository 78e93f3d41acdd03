"""An open index: it knows positions, and never reads a value."""

# Pickles name `open` and `_reopen` by this module.
from .base import Positions
from .index import Index, _reopen, open

__all__ = ["Index", "Positions", "_reopen", "open"]
