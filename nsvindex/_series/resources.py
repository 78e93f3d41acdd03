"""The open and temporary files behind a series."""

import sys
from contextlib import ExitStack


class Resources(ExitStack):
    """Also closed when dropped: nobody closes `Series(path).max()`, and its copies may be large."""

    def __del__(self) -> None:
        # At exit the libraries may be gone, and the system closes all.
        if not sys.is_finalizing():
            self.close()
