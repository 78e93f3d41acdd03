/* nsvindex: where a range's minimum or maximum is, and where the next or previous smaller or
 * larger value is, from about 3.7 bits per element and without the values. MIT licence.
 *
 * Caveats
 *
 * - Answers are positions, never values. Positions count from 0; ranges are half-open.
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
    NSV_ERROR_DAMAGED = 9      /* a wrong checksum, or bytes that break the format */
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
 * streams. The metadata is checksummed but not parsed. Allocates a few chunks' worth of memory.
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
    NSV_FLOAT64 = 9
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

#ifdef __cplusplus
}
#endif

#endif
