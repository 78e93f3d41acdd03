"""A Series as a vectorised DuckDB function: the maximum between two timestamps, and its time."""

from typing import Any

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from duckdb.func import PythonUDFType

import nsvindex


def create_max_between(
    database: duckdb.DuckDBPyConnection, series: nsvindex.Series, time_type: str = "TIMESTAMP"
) -> None:
    """For a series of floats. If its times have a zone, `time_type` is TIMESTAMPTZ."""

    def max_between(starts: Any, stops: Any) -> Any:
        # In SQL a range that ends before its start is empty; to a Series it is an error.
        best = series.max(starts, pc.if_else(pc.less(stops, starts), starts, stops))
        # Zoned times come in UTC. Without their type, DuckDB would take them for its own zone's.
        times = pa.array(best.time.astype("datetime64[us]"), starts.type)
        return pa.StructArray.from_arrays([pa.array(best.value), times], ["value", "time"])

    time = database.sqltype(time_type)
    result = database.struct_type({"value": database.sqltype("DOUBLE"), "time": time})
    database.create_function(
        "max_between", max_between, [time, time], result, type=PythonUDFType.ARROW
    )


if __name__ == "__main__":
    hours = np.datetime64("2024-03-01T00") + np.arange(6)
    with duckdb.connect() as database, nsvindex.Series([5.0, 7, 4, 9, 9, 2], time=hours) as prices:
        create_max_between(database, prices)
        database.sql("""
            CREATE TABLE events(name TEXT, start TIMESTAMP, stop TIMESTAMP);
            INSERT INTO events VALUES
                ('night', '2024-03-01 00:00', '2024-03-01 03:00'),
                ('dawn', '2024-03-01 02:30', '2024-03-01 06:00');
        """)
        peaks = database.sql("SELECT name, unnest(max_between(start, stop)) FROM events")
        for row in peaks.fetchall():
            print(*row)
