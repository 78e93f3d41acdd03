"""A plain encoder and decoder that follow SPEC.md. They are meant to be read, not to be fast.

| SPEC.md | Modules                                          |
|---------|--------------------------------------------------|
| 1       | `conventions`                                    |
| 2       | `moves`, `queries`, `summaries`                  |
| 3       | `container`, `encoder`                           |
| 4       | `codes`                                          |
| 5       | `block_header`, `block_encoder`, `block_decoder` |
| 6       | `chunks`                                         |
| 7       | `directory`                                      |
| 9       | `decoder`, `errors`                              |
"""

from .encoder import encode
from .errors import FormatError
from .queries import Index, decode

__all__ = ["FormatError", "Index", "decode", "encode"]
