"""Section 9: the ways in which a file can be refused."""

from typing import Literal

Kind = Literal["not_index", "truncated", "unsupported", "damaged"]


class FormatError(Exception):
    """The bytes are not a valid index. `kind` says why."""

    def __init__(self, kind: Kind, message: str) -> None:
        super().__init__(message)
        self.kind = kind


def require(condition: bool, damage: str) -> None:
    if not condition:
        raise FormatError("damaged", damage)
