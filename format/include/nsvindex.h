/* nsvindex: where a range's minimum or maximum is, and where the next or previous smaller or
 * larger value is, from about 3.7 bits per element and without the values. MIT licence.
 *
 * Caveats
 *
 * - An index answers with positions; a series, at the end of this file, with times and values too.
 *   Positions count from 0; ranges are half-open.
 * - A missing element keeps its position, is never an answer and never blocks one.
 * - An index is immutable. Its bytes must stay readable and unchanged until nsv_close.
 * - Opening checks the header and the footer. The rest is checked when a query first touches it,
 *   so any query may return NSV_ERROR_DAMAGED. No bytes, however malformed, cause a read outside
 *   the index, an endless loop or an answer outside [-1, length].
 * - Any number of threads may query one index at once. A builder belongs to one thread at a time.
 * - Queries on an index in memory allocate nothing, and use up to 64 KiB of stack.
 * - The library never prints and never aborts. A function that can fail returns a status and, if
 *   `error` is not NULL, explains it there. After a failure its outputs are unspecified.
 * - Define NSV_NAMESPACE, both when compiling the library and when including this header, to
 *   prefix the public symbols, so that two copies of the amalgamation can share a process.
 */
#ifndef NSVINDEX_H
#define NSVINDEX_H

#include <stddef.h>
#include <stdint.h>

#ifdef NSV_NAMESPACE
#define NSV_PASTE_(prefix, name) prefix##name
#define NSV_EXPAND_(prefix, name) NSV_PASTE_(prefix, name)
#define NSV_SYMBOL_(name) NSV_EXPAND_(NSV_NAMESPACE, name)
#define nsv_open_memory NSV_SYMBOL_(nsv_open_memory)
#define nsv_open_reader NSV_SYMBOL_(nsv_open_reader)
#define nsv_close NSV_SYMBOL_(nsv_close)
#define nsv_length NSV_SYMBOL_(nsv_length)
#define nsv_missing_count NSV_SYMBOL_(nsv_missing_count)
#define nsv_sides NSV_SYMBOL_(nsv_sides)
#define nsv_metadata_size NSV_SYMBOL_(nsv_metadata_size)
#define nsv_read_metadata NSV_SYMBOL_(nsv_read_metadata)
#define nsv_verify NSV_SYMBOL_(nsv_verify)
#define nsv_extreme NSV_SYMBOL_(nsv_extreme)
#define nsv_extreme_batch NSV_SYMBOL_(nsv_extreme_batch)
#define nsv_count NSV_SYMBOL_(nsv_count)
#define nsv_count_batch NSV_SYMBOL_(nsv_count_batch)
#define nsv_neighbor NSV_SYMBOL_(nsv_neighbor)
#define nsv_neighbor_batch NSV_SYMBOL_(nsv_neighbor_batch)
#define nsv_builder_new NSV_SYMBOL_(nsv_builder_new)
#define nsv_builder_new_with_layout NSV_SYMBOL_(nsv_builder_new_with_layout)
#define nsv_builder_append NSV_SYMBOL_(nsv_builder_append)
#define nsv_builder_finish NSV_SYMBOL_(nsv_builder_finish)
#define nsv_builder_free NSV_SYMBOL_(nsv_builder_free)
#define nsv_series_open NSV_SYMBOL_(nsv_series_open)
#define nsv_series_close NSV_SYMBOL_(nsv_series_close)
#define nsv_series_describe NSV_SYMBOL_(nsv_series_describe)
#define nsv_series_find NSV_SYMBOL_(nsv_series_find)
#define nsv_series_key NSV_SYMBOL_(nsv_series_key)
#define nsv_series_positions NSV_SYMBOL_(nsv_series_positions)
#define nsv_series_point NSV_SYMBOL_(nsv_series_point)
#define nsv_series_extreme NSV_SYMBOL_(nsv_series_extreme)
#define nsv_series_crossing NSV_SYMBOL_(nsv_series_crossing)
#define nsv_series_events NSV_SYMBOL_(nsv_series_events)
#define nsv_series_peaks NSV_SYMBOL_(nsv_series_peaks)
#define nsv_series_builder_new NSV_SYMBOL_(nsv_series_builder_new)
#define nsv_series_builder_start NSV_SYMBOL_(nsv_series_builder_start)
#define nsv_series_builder_append NSV_SYMBOL_(nsv_series_builder_append)
#define nsv_series_builder_finish NSV_SYMBOL_(nsv_series_builder_finish)
#define nsv_series_builder_free NSV_SYMBOL_(nsv_series_builder_free)
#endif

#ifndef NSV_API
#if defined(__GNUC__)
#define NSV_API __attribute__((visibility("default")))
#else
#define NSV_API
#endif
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* The newest file format that this library reads, and the one that it writes. */
#define NSV_FORMAT_VERSION 1

/* Errors. Later releases may add statuses: treat any but NSV_OK as a failure. */

typedef enum nsv_status {
    NSV_OK = 0,
    NSV_ERROR_ARGUMENT = 1,    /* such as start > stop, q = 0 or a NULL pointer */
    NSV_ERROR_POSITION = 2,    /* a position outside the array */
    NSV_ERROR_SIDE = 3,        /* the index was built without this side */
    NSV_ERROR_MEMORY = 4,      /* an allocation failed */
    NSV_ERROR_IO = 5,          /* a callback or the builder's temporary file failed */
    NSV_ERROR_NOT_INDEX = 6,   /* empty, or some other kind of file */
    NSV_ERROR_TRUNCATED = 7,   /* the bytes do not end with the index's footer */
    NSV_ERROR_UNSUPPORTED = 8, /* a newer version, or an unknown required flag */
    NSV_ERROR_DAMAGED = 9,     /* a wrong checksum, or bytes that break the format */
    NSV_ERROR_CHANGED = 10     /* a series' column contradicts its index */
} nsv_status;

typedef struct nsv_error {
    size_t query;      /* after a batch with a bad argument: the first query that has one */
    char message[248]; /* NUL-terminated English */
} nsv_error;

/* NSV_MIN answers for minima and smaller values, NSV_MAX for maxima and larger ones.
 * NSV_BOTH describes an index; a query takes a single side. */
typedef enum nsv_side { NSV_MIN = 1, NSV_MAX = 2, NSV_BOTH = 3 } nsv_side;

/* Opening */

typedef struct nsv_index nsv_index;

/* Opens the index that is exactly `size` bytes at `data`, at any alignment, without copying it.
 * Takes constant time, and about 1 MiB at most up to 10^12 elements at the default block size.
 * Errors: NOT_INDEX, TRUNCATED, UNSUPPORTED, DAMAGED, MEMORY, ARGUMENT. */
NSV_API nsv_status nsv_open_memory(const void *data, size_t size, nsv_index **index,
                                   nsv_error *error);

/* Fills `buffer` with all `length` bytes at `offset` in the index and returns 0, or returns
 * anything else. It is called from the threads that query. */
typedef int (*nsv_read_fn)(void *context, uint64_t offset, size_t length, void *buffer);

/* Opens an index of `size` bytes that is read on demand, a chunk or a directory page at a time.
 * Every read is checked. Nothing is kept from one call to the next: caching is the callback's
 * job. Queries allocate their buffers, and may also fail with IO and MEMORY.
 * Errors: as nsv_open_memory, and IO. */
NSV_API nsv_status nsv_open_reader(nsv_read_fn read, void *context, uint64_t size,
                                   nsv_index **index, nsv_error *error);

/* Frees an index that no thread is using. NULL is ignored. */
NSV_API void nsv_close(nsv_index *index);

NSV_API int64_t nsv_length(const nsv_index *index);
NSV_API int64_t nsv_missing_count(const nsv_index *index);
NSV_API nsv_side nsv_sides(const nsv_index *index);

/* The user's metadata is a MessagePack map, or nothing. nsv_read_metadata copies its
 * nsv_metadata_size bytes, at most 1 MiB, to `buffer`; it does not parse them.
 * Errors: DAMAGED, ARGUMENT. */
NSV_API size_t nsv_metadata_size(const nsv_index *index);
NSV_API nsv_status nsv_read_metadata(const nsv_index *index, void *buffer, nsv_error *error);

/* Reads the whole index and checks every checksum, and that the directories agree with the
 * streams, and a series' section with the format. The metadata is checksummed but not parsed.
 * Allocates a few chunks' worth of memory.
 * Errors: DAMAGED, MEMORY, ARGUMENT. */
NSV_API nsv_status nsv_verify(const nsv_index *index, nsv_error *error);

/* Queries. Each can fail with ARGUMENT, POSITION, SIDE and DAMAGED.
 *
 * A batch answers `count` queries from parallel arrays, several times faster than single calls
 * because it overlaps their cache misses. `answers` must not overlap the other arrays. */

/* The position of the q-th minimum (or maximum) of [start, stop), or -1 if the range is empty or
 * all missing. q = 1 is the leftmost of the tied extremes and q = -1 the rightmost; a q beyond
 * the ties gives the farthest of them. `qs` may be NULL, for q = 1 throughout. */
NSV_API nsv_status nsv_extreme(const nsv_index *index, nsv_side side, int64_t start, int64_t stop,
                               int64_t q, int64_t *answer, nsv_error *error);
NSV_API nsv_status nsv_extreme_batch(const nsv_index *index, nsv_side side, size_t count,
                                     const int64_t *starts, const int64_t *stops, const int64_t *qs,
                                     int64_t *answers, nsv_error *error);

/* How many elements of [start, stop) tie for its minimum (or maximum). */
NSV_API nsv_status nsv_count(const nsv_index *index, nsv_side side, int64_t start, int64_t stop,
                             int64_t *answer, nsv_error *error);
NSV_API nsv_status nsv_count_batch(const nsv_index *index, nsv_side side, size_t count,
                                   const int64_t *starts, const int64_t *stops, int64_t *answers,
                                   nsv_error *error);

typedef enum nsv_search {
    NSV_NEXT = 0,
    NSV_NEXT_OR_EQUAL = 1,
    NSV_PREV = 2,
    NSV_PREV_OR_EQUAL = 3
} nsv_search;

/* The nearest position after or before `position` with a smaller (or larger) value. If there is
 * none, or `position` is missing, the answer is the length for NEXT and -1 for PREV. */
NSV_API nsv_status nsv_neighbor(const nsv_index *index, nsv_side side, nsv_search search,
                                int64_t position, int64_t *answer, nsv_error *error);
NSV_API nsv_status nsv_neighbor_batch(const nsv_index *index, nsv_side side, nsv_search search,
                                      size_t count, const int64_t *positions, int64_t *answers,
                                      nsv_error *error);

/* Building */

typedef struct nsv_builder nsv_builder;

/* Values are in the machine's byte order. NaN is missing, and -0.0 equals 0.0. */
typedef enum nsv_type {
    NSV_INT8 = 0,
    NSV_INT16 = 1,
    NSV_INT32 = 2,
    NSV_INT64 = 3,
    NSV_UINT8 = 4,
    NSV_UINT16 = 5,
    NSV_UINT32 = 6,
    NSV_UINT64 = 7,
    NSV_FLOAT32 = 8,
    NSV_FLOAT64 = 9,
    /* The rest occur only in a series, and its builder takes only NSV_TEXT, for keys. */
    NSV_FLOAT16 = 10,
    NSV_TEXT = 11,   /* UTF-8 */
    NSV_NUMERAL = 12 /* decimals, fractions or long integers, spelled out */
} nsv_type;

/* Takes the next `size` bytes of the index and returns 0, or returns anything else. */
typedef int (*nsv_write_fn)(void *context, const void *data, size_t size);

/* Starts an index that is written in order, without seeking. `block_size` is a power of two from
 * 2 to 8192, or 0 for the default; larger blocks make a smaller, slower index. `metadata` is a
 * MessagePack map of at most 1 MiB, stored without being parsed; its size may be 0.
 *
 * A builder uses at most 32 MiB. What does not fit goes to a tmpfile(): up to 8 bytes for each
 * element of sorted input, and under 0.01 otherwise at the default block size.
 * Errors: ARGUMENT, MEMORY, IO. */
NSV_API nsv_status nsv_builder_new(nsv_type type, nsv_side sides, uint32_t block_size,
                                   const void *metadata, size_t metadata_size, nsv_write_fn write,
                                   void *context, nsv_builder **builder, nsv_error *error);

/* NSV_LAYOUT_FAST takes up to 5.5 bits per element and answers sooner; its default block size is
 * 512. Every query works on both, but release 1.0 refuses a fast index as UNSUPPORTED. */
typedef enum nsv_layout { NSV_LAYOUT_DEFAULT = 0, NSV_LAYOUT_FAST = 1 } nsv_layout;

/* nsv_builder_new, with a choice of layout. */
NSV_API nsv_status nsv_builder_new_with_layout(nsv_type type, nsv_side sides, uint32_t block_size,
                                               nsv_layout layout, const void *metadata,
                                               size_t metadata_size, nsv_write_fn write,
                                               void *context, nsv_builder **builder,
                                               nsv_error *error);

/* Appends `count` values, at any alignment. `missing` is NULL, or has a byte for each value that
 * is not zero if the value is missing. After a failure the builder can only be freed.
 * Errors: ARGUMENT, MEMORY, IO. */
NSV_API nsv_status nsv_builder_append(nsv_builder *builder, const void *values,
                                      const uint8_t *missing, size_t count, nsv_error *error);

/* Writes the rest of the index. Until this succeeds, what was written does not open.
 * Errors: ARGUMENT, MEMORY, IO. */
NSV_API nsv_status nsv_builder_finish(nsv_builder *builder, nsv_error *error);

/* Frees a builder, finished or not. NULL is ignored. */
NSV_API void nsv_builder_free(nsv_builder *builder);

/* Series
 *
 * A series is an index whose values have times, and which keeps a few of both (SPEC.md section 11).
 * It is made of segments, each in order of time: one, or one for each key of a panel.
 *
 * - A position is a place in the index, and a row a place in your columns. They are the same in
 *   what the builder below writes. The Python package may sort rows, or leave some out.
 * - Of equal values, the earliest is the answer.
 * - Your columns must hold what the series was built from. If not, a question gives a wrong
 *   answer or fails with CHANGED, but it reads nothing outside the blocks that you hand it.
 * - Any number of threads may ask one series at once, and a callback runs on the one that asks. */

typedef struct nsv_series nsv_series;

/* A time, a value or a difference of two: `i` for signed types and dates, `u` for unsigned ones
 * and for any difference of integers, and `f` for floats. */
typedef union nsv_number {
    int64_t i;
    uint64_t u;
    double f;
} nsv_number;

#define NSV_MAX_KEY_COLUMNS 32

typedef struct nsv_schema {
    nsv_type value_type, time_type;
    /* Empty, or what times of NSV_INT64 count, as NumPy says it: "M8[ms]" is milliseconds since
     * 1970, and "m8[s]" a duration in seconds. NUL-terminated. */
    char time_unit[24];
    /* 0 unless it is a panel with keys. */
    size_t key_columns;
    nsv_type key_types[NSV_MAX_KEY_COLUMNS];
} nsv_schema;

typedef struct nsv_series_facts {
    nsv_schema schema;
    int64_t segments;
    int descending;
    /* 0 where questions need no such column: the index holds it, or the times are evenly spaced. */
    int needs_values, needs_times;
    /* In a grid all segments have the same times. Rows then count within a segment, and the
     * column of values is read by position. */
    int shared_times;
} nsv_series_facts;

/* Opens the series of an index, which must stay open until nsv_series_close. It reads only the
 * description, and allocates a byte for each 16 KiB of the section.
 * Errors: UNSUPPORTED if the index is no series, SIDE, DAMAGED, MEMORY, IO, ARGUMENT. */
NSV_API nsv_status nsv_series_open(const nsv_index *index, nsv_series **series, nsv_error *error);

/* Frees a series that no thread is using. NULL is ignored. */
NSV_API void nsv_series_close(nsv_series *series);

/* Valid until nsv_series_close. */
NSV_API const nsv_series_facts *nsv_series_describe(const nsv_series *series);

/* One column of a key: `size` bytes at `text` for NSV_TEXT and NSV_NUMERAL, else `number`. */
typedef struct nsv_key {
    nsv_number number;
    const char *text;
    size_t size;
} nsv_key;

/* The segment whose key is `key`, an element for each key column, or -1. A binary search.
 * Errors: ARGUMENT, DAMAGED, MEMORY, IO. */
NSV_API nsv_status nsv_series_find(const nsv_series *series, const nsv_key *key, int64_t *segment,
                                   nsv_error *error);

/* One column of a segment's key. Up to `capacity` bytes of text are copied to `buffer`, with no
 * NUL added; `key->size` is that of the whole text. Errors: as nsv_series_find. */
NSV_API nsv_status nsv_series_key(const nsv_series *series, int64_t segment, size_t column,
                                  char *buffer, size_t capacity, nsv_key *key, nsv_error *error);

/* `count` rows of a column, from `first_row`, in the schema's type and the machine's byte order.
 * They lie `stride` bytes apart, at any alignment. What a missing row holds does not matter. */
typedef struct nsv_block {
    const void *data;
    ptrdiff_t stride;
    int64_t first_row, count;
} nsv_block;

/* Points `block` at rows that include `row` and returns 0, or returns anything else. They must
 * stay readable until the next call for this column, or the end of the question. */
typedef int (*nsv_block_fn)(void *context, int64_t row, nsv_block *block);

/* `fetch` is asked for any row outside `block`. A column in memory is one block and needs none. */
typedef struct nsv_column {
    nsv_block block;
    nsv_block_fn fetch;
    void *context;
} nsv_column;

/* The rows of one segment with start <= time < stop. All zeros is the whole of a lone series. */
typedef struct nsv_range {
    int64_t segment;
    /* NULL is no bound. */
    const nsv_number *start, *stop;
    nsv_column values, times;
} nsv_range;

/* Where there is no answer, `position` and `row` are -1. */
typedef struct nsv_point {
    int64_t position, row;
    nsv_number value, time;
} nsv_point;

/* Questions. Each can fail with ARGUMENT (such as NaN, no such segment, or a row that a column
 * lacks), IO (a callback failed), CHANGED, DAMAGED, MEMORY, and UNSUPPORTED for NSV_NUMERAL. */

/* The range as positions, for the queries of the index. A range without rows is at the place where
 * they would be, or anywhere in the segment if its bounds allow no time at all. */
NSV_API nsv_status nsv_series_positions(const nsv_series *series, const nsv_range *range,
                                        int64_t *start, int64_t *stop, nsv_error *error);

/* The point at a position of the range's segment, whatever its bounds; none if it is missing.
 * Also fails with POSITION. */
NSV_API nsv_status nsv_series_point(const nsv_series *series, const nsv_range *range,
                                    int64_t position, nsv_point *point, nsv_error *error);

/* The minimum or the maximum. That of a long range seldom reads a column. */
NSV_API nsv_status nsv_series_extreme(const nsv_series *series, const nsv_range *range,
                                      nsv_side side, nsv_point *point, nsv_error *error);

typedef enum nsv_comparison {
    NSV_BELOW = 0,
    NSV_BELOW_OR_EQUAL = 1,
    NSV_ABOVE = 2,
    NSV_ABOVE_OR_EQUAL = 3
} nsv_comparison;

/* The earliest value past `level`, or the latest if `latest` is not 0. */
NSV_API nsv_status nsv_series_crossing(const nsv_series *series, const nsv_range *range,
                                       nsv_comparison comparison, nsv_number level, int latest,
                                       nsv_point *point, nsv_error *error);

/* Where a list of answers has got to. Start with zeros, and ask the same question again until
 * `finished` is not 0. Each call gives `count` answers, in order of time. */
typedef struct nsv_progress {
    size_t count;
    int finished;
    int64_t positions_done;
} nsv_progress;

typedef struct nsv_event_rule {
    nsv_comparison comparison;
    nsv_number level;
    /* If NULL, an event is a run of rows past the level, which missing rows do not end. Otherwise
     * rows past the level are one event exactly if they are at most this far apart in time. */
    const nsv_number *gap;
    /* Shorter events are left out. All bits zero keeps all. */
    nsv_number min_duration;
} nsv_event_rule;

typedef struct nsv_event {
    /* The time of its first row, and of the first present row after it. If the range has none,
     * `ended` is 0 and `stop` is the time of its last row. */
    nsv_number start, stop;
    int ended;
    nsv_point extreme;
} nsv_event;

/* The next events, at most `capacity` of them, which is at least 1. */
NSV_API nsv_status nsv_series_events(const nsv_series *series, const nsv_range *range,
                                     const nsv_event_rule *rule, nsv_event *events, size_t capacity,
                                     nsv_progress *progress, nsv_error *error);

typedef struct nsv_peak {
    nsv_point top;
    /* How far the values drop, on the side where they drop less, before a higher one comes. */
    nsv_number prominence;
} nsv_peak;

/* The next peaks (NSV_MAX) or valleys (NSV_MIN) of at least this prominence; of a plateau, its
 * earliest row. The range chooses among the segment's peaks and does not change them. */
NSV_API nsv_status nsv_series_peaks(const nsv_series *series, const nsv_range *range, nsv_side side,
                                    nsv_number prominence, nsv_peak *peaks, size_t capacity,
                                    nsv_progress *progress, nsv_error *error);

/* Building a series */

typedef struct nsv_series_builder nsv_series_builder;

/* Starts a series, or with key columns a panel, that is written in order, without seeking. Beside
 * what nsv_builder_new uses, it holds the keys, and about 100 bytes for each key and for each 8,192
 * rows. After a failure it can only be freed. Errors, of all these: ARGUMENT, MEMORY, IO. */
NSV_API nsv_status nsv_series_builder_new(const nsv_schema *schema, nsv_layout layout,
                                          nsv_write_fn write, void *context,
                                          nsv_series_builder **builder, nsv_error *error);

/* Starts a panel's next segment. Each needs a row, and a key that no other has. Text is UTF-8. */
NSV_API nsv_status nsv_series_builder_start(nsv_series_builder *builder, const nsv_key *key,
                                            nsv_error *error);

/* Appends rows, as nsv_builder_append does. Times are finite and never fall within a segment. */
NSV_API nsv_status nsv_series_builder_append(nsv_series_builder *builder, const void *times,
                                             const void *values, const uint8_t *missing,
                                             size_t count, nsv_error *error);

NSV_API nsv_status nsv_series_builder_finish(nsv_series_builder *builder, nsv_error *error);

/* Frees a builder, finished or not. NULL is ignored. */
NSV_API void nsv_series_builder_free(nsv_series_builder *builder);

#ifdef __cplusplus
}
#endif

#endif
