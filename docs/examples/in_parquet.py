"""Keep an index inside the Parquet file of its column, between the last page and the footer."""

import json

import pyarrow as pa
import pyarrow.parquet as pq

import nsvindex


def write_indexed(table: pa.Table, column: str, path: str) -> None:
    with open(path, "wb") as file, pq.ParquetWriter(file, table.schema) as writer:
        writer.write_table(table)
        # Readers go only where the footer points, so they pass over these bytes.
        offset = file.tell()
        nsvindex.build(table[column], file)
        place = {"offset": offset, "length": file.tell() - offset}
        writer.add_key_value_metadata({f"nsvindex.{column}": json.dumps(place)})


def open_index(column: str, path: str) -> nsvindex.Index:
    place = json.loads(pq.read_metadata(path).metadata[f"nsvindex.{column}".encode()])
    return nsvindex.open(path, offset=place["offset"], length=place["length"])


if __name__ == "__main__":
    write_indexed(pa.table({"depth": [5, 4, 5, 3, 1, 2, 6, 3, 4, 1]}), "depth", "depth.parquet")
    with open_index("depth", "depth.parquet") as index:
        print(index.argmin(), index.argmax(0, 5), index.next_smaller(5))
