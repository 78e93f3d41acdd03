/* For the tests: checks, a sample array with brute-force answers, and faults on demand. */
#ifndef SUPPORT_H
#define SUPPORT_H

#include <nsvindex.h>

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define COUNT_OF(array) (sizeof(array) / sizeof *(array))

static _Thread_local nsv_error error;

static void check(bool holds, const char *text, const char *file, int line) {
    if (holds) return;
    fprintf(stderr, "%s:%d: failed: %s (last error: %s)\n", file, line, text, error.message);
    exit(1);
}

#define CHECK(condition) check(condition, #condition, __FILE__, __LINE__)
#define OK(call) CHECK((call) == NSV_OK)
#define FAILS(status, call) CHECK((error.message[0] = 0, (call) == (status) && error.message[0]))

/* Counts the uses of something, of which the one numbered `failing`, from 1, fails. */
typedef struct {
    long uses, failing;
} fault;

static _Thread_local fault allocations, temporary_files, reads, writes;

static bool strikes(fault *kind) { return ++kind->uses == kind->failing; }

#define WRAP(type, name, kind, parameters, arguments)                                              \
    type __real_##name parameters;                                                                 \
    type __wrap_##name parameters { return strikes(&kind) ? NULL : __real_##name arguments; }

WRAP(void *, malloc, allocations, (size_t size), (size))
WRAP(void *, calloc, allocations, (size_t count, size_t size), (count, size))
WRAP(void *, realloc, allocations, (void *old, size_t size), (old, size))
WRAP(void *, aligned_alloc, allocations, (size_t alignment, size_t size), (alignment, size))
WRAP(FILE *, tmpfile, temporary_files, (void), ())

typedef struct {
    uint8_t *bytes;
    size_t size;
} buffer;

static int write_buffer(void *context, const void *data, size_t size) {
    buffer *file = context;
    if (strikes(&writes)) return -1;
    file->bytes = __real_realloc(file->bytes, file->size + size);
    CHECK(file->bytes != NULL);
    memcpy(file->bytes + file->size, data, size);
    file->size += size;
    return 0;
}

/* Even a read that fails fills the buffer, so that only its status tells. */
static int read_buffer(void *context, uint64_t offset, size_t length, void *bytes) {
    const buffer *file = context;
    CHECK(offset <= file->size && length <= file->size - offset);
    memcpy(bytes, file->bytes + offset, length);
    return strikes(&reads);
}

static inline bool same_bytes(buffer a, buffer b) {
    return a.size == b.size && !memcmp(a.bytes, b.bytes, a.size);
}

static nsv_status try_build(nsv_type type, nsv_side sides, const void *data, const uint8_t *absent,
                            size_t count, buffer *file) {
    nsv_builder *builder;
    *file = (buffer){NULL, 0};
    nsv_status status =
        nsv_builder_new(type, sides, 16, NULL, 0, write_buffer, file, &builder, &error);
    if (status) return status;
    status = nsv_builder_append(builder, data, absent, count, &error);
    if (!status) status = nsv_builder_finish(builder, &error);
    CHECK(nsv_builder_append(builder, data, absent, 1, NULL) == NSV_ERROR_ARGUMENT);
    CHECK(nsv_builder_finish(builder, NULL) == NSV_ERROR_ARGUMENT);
    nsv_builder_free(builder);
    return status;
}

static nsv_index *open_buffer(buffer file) {
    nsv_index *index;
    OK(nsv_open_memory(file.bytes, file.size, &index, &error));
    return index;
}

/* In blocks of 16, long enough for a directory of two levels. */
enum { LENGTH = 20000, QUERIES = 200 };
static int32_t values[LENGTH];
static uint8_t missing[LENGTH];
static int64_t starts[QUERIES], stops[QUERIES], qs[QUERIES];

static int32_t random_below(int32_t limit) {
    static uint64_t state = 1;
    state = state * 6364136223846793005u + 1442695040888963407u;
    return (int32_t)(state >> 33) % limit;
}

static buffer make_sample(void) {
    for (int i = 0; i < LENGTH; i++) {
        values[i] = random_below(256) - 128;
        missing[i] = random_below(10) ? 0 : (uint8_t)(1 + random_below(255));
    }
    for (int i = 0; i < QUERIES; i++) {
        int32_t width = random_below(1 << i % 15);
        starts[i] = random_below(LENGTH - width);
        stops[i] = starts[i] + width;
        qs[i] = (1 + random_below(4)) * (i % 2 ? 1 : -1);
    }
    buffer file;
    OK(try_build(NSV_INT32, NSV_BOTH, values, missing, LENGTH, &file));
    return file;
}

static int32_t rank(nsv_side side, int64_t i) { return side == NSV_MIN ? values[i] : -values[i]; }

static int64_t naive_extreme(nsv_side side, int64_t start, int64_t stop, int64_t q, int64_t *ties) {
    int64_t best = -1;
    *ties = 0;
    for (int64_t step = 0; step < stop - start; step++) {
        int64_t i = q > 0 ? start + step : stop - 1 - step;
        if (missing[i] || (best >= 0 && rank(side, i) > rank(side, best))) continue;
        *ties = best >= 0 && values[i] == values[best] ? *ties + 1 : 1;
        if (*ties <= llabs(q)) best = i;
    }
    return best;
}

static int64_t naive_neighbor(nsv_side side, nsv_search search, int64_t position) {
    int step = search == NSV_NEXT || search == NSV_NEXT_OR_EQUAL ? 1 : -1;
    int or_equal = search == NSV_NEXT_OR_EQUAL || search == NSV_PREV_OR_EQUAL;
    int64_t i = position + step;
    for (; i >= 0 && i < LENGTH; i += step)
        if (!missing[position] && !missing[i] && rank(side, i) < rank(side, position) + or_equal)
            break;
    return i;
}

/* Every kind of query, singly and in batches. */
static inline void check_answers(const nsv_index *index) {
    int64_t firsts[QUERIES], chosen[QUERIES], counts[QUERIES], nearest[QUERIES], answer, ties;
    CHECK(nsv_length(index) == LENGTH);
    for (nsv_side side = NSV_MIN; side <= NSV_MAX; side++) {
        OK(nsv_extreme_batch(index, side, QUERIES, starts, stops, NULL, firsts, &error));
        OK(nsv_extreme_batch(index, side, QUERIES, starts, stops, qs, chosen, &error));
        OK(nsv_count_batch(index, side, QUERIES, starts, stops, counts, &error));
        for (int i = 0; i < QUERIES; i++) {
            CHECK(firsts[i] == naive_extreme(side, starts[i], stops[i], 1, &ties));
            CHECK(chosen[i] == naive_extreme(side, starts[i], stops[i], qs[i], &ties));
            OK(nsv_extreme(index, side, starts[i], stops[i], qs[i], &answer, &error));
            CHECK(answer == chosen[i]);
            OK(nsv_count(index, side, starts[i], stops[i], &answer, &error));
            CHECK(answer == ties && counts[i] == ties);
        }
        for (nsv_search search = NSV_NEXT; search <= NSV_PREV_OR_EQUAL; search++) {
            OK(nsv_neighbor_batch(index, side, search, QUERIES, starts, nearest, &error));
            for (int i = 0; i < QUERIES; i++) {
                OK(nsv_neighbor(index, side, search, starts[i], &answer, &error));
                CHECK(answer == nearest[i] && answer == naive_neighbor(side, search, starts[i]));
            }
        }
    }
}

typedef struct {
    const char *name;
    void (*run)(void);
} test_case;
#define CASE(name) {#name, test_##name}

static buffer sample;

static int run_case(const test_case *cases, size_t count, int argc, char **argv) {
    for (size_t i = 0; i < count && argc == 2; i++) {
        if (strcmp(argv[1], cases[i].name)) continue;
        sample = make_sample();
        cases[i].run();
        free(sample.bytes);
        return 0;
    }
    fprintf(stderr, "usage: %s CASE\n", argv[0]);
    return 2;
}

#endif
