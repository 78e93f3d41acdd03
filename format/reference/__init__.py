"""A plain encoder and decoder that follow SPEC.md. They are meant to be read, not to be fast.

| SPEC.md | Modules                                          |
|---------|--------------------------------------------------|
| 1       | `conventions`                                    |
| 2       | `moves`, `queries`, `summaries`                  |
| 3       | `container`, `encoder`                           |
| 4       | `codes`                                          |
| 5       | `block_header`, `block_encoder`, `block_decoder` |
| 5.5     | `plain_blocks`                                   |
| 6       | `chunks`                                         |
| 7       | `directory`                                      |
| 9       | `decoder`, `errors`                              |
| 11      | `series`                                         |

`heaps` and `paper_streams` turn an index back into the structures of Jo and Kim's paper.
"""

from .encoder import encode
from .errors import FormatError
from .heaps import ColoredHeap
from .paper_streams import combined_streams, direct_streams, factored_streams
from .queries import Index, decode

__all__ = [
    "ColoredHeap",
    "FormatError",
    "Index",
    "combined_streams",
    "decode",
    "direct_streams",
    "encode",
    "factored_streams",
]
