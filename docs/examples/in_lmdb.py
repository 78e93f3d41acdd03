"""Keep an index in LMDB, and query it in the database's own mapping."""

import lmdb

import nsvindex

with lmdb.open("series.lmdb", map_size=1 << 30) as database:
    with database.begin(write=True) as writing:
        writing.put(b"depth", bytes(nsvindex.build([5, 4, 5, 3, 1, 2, 6, 3, 4, 1])))

    # The buffer is valid only during its transaction, so the index is closed first.
    with database.begin(buffers=True) as reading, nsvindex.open(reading.get(b"depth")) as index:
        print(index.argmin(), index.argmax(0, 5), index.next_smaller(5))
