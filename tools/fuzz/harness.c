/* The fuzz target. Build it with NSV_SKIP_CHECKSUMS, so that mutations reach the decoder,
 * and with a small SPAN_LENGTH, so that a short series has many spans.
 *
 * An input is opened and put through every query. A short one that starts with V is taken as values
 * instead: they are built into an index or a series, whose answers must then be those of a scan. */
#define _POSIX_C_SOURCE 200112L

#include "fuzzing.h"

#include "check/census.h"
#include "check/recovery.h"
#include "query/peaks.h"
#include "query/queries.h"
#include "query/sweeps.h"

/* Enough for the code that answers clustered queries. */
#define BATCH (MIN_CLUSTER + 8)
#define MAX_VALUE_BYTES 200

static uint64_t state;

int64_t below(int64_t limit) {
    state = state * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
    return limit > 0 ? (int64_t)((state >> 16) % (uint64_t)limit) : 0;
}

/* Whether reads fail now and then, as they do for scouts. */
static bool unreliable;

int read_memory(void *context, uint64_t offset, size_t length, void *buffer) {
    const memory *file = context;
    REQUIRE(offset <= file->size && length <= file->size - offset);
    if (unreliable && !below(8)) return 1;
    if (buffer) memcpy(buffer, file->bytes + offset, length);
    return 0;
}

int write_memory(void *context, const void *data, size_t size) {
    memory *file = context;
    if (!size) return 0;
    REQUIRE((file->bytes = realloc(file->bytes, file->size + size)));
    memcpy(file->bytes + file->size, data, size);
    file->size += size;
    return 0;
}

typedef struct {
    size_t count;
    int64_t starts[BATCH], stops[BATCH], qs[BATCH], positions[BATCH], answers[BATCH];
} batch;

static void draw_batch(batch *queries, int64_t length) {
    bool clustered = !below(8);
    int64_t near = below(length);
    queries->count = clustered ? BATCH : 1 + (size_t)below(20);
    for (size_t i = 0; i < queries->count; i++) {
        int64_t start = clustered
                            ? near + (i > 0) * below((int64_t)min64((uint64_t)(length - near), 900))
                            : below(length);
        int64_t widest =
            (int64_t)min64((uint64_t)(length - start), clustered || below(2) ? 60 : MAX_LENGTH);
        queries->starts[i] = queries->positions[i] = start;
        queries->stops[i] = start + widest - below(widest);
        queries->qs[i] = (1 + below(below(2) ? 3 : length)) * (below(2) ? 1 : -1);
    }
}

/* A file that verifies must answer; any file must stay in range. */
static void check_answers(nsv_status status, bool verified, const batch *queries, int64_t length) {
    REQUIRE(status == NSV_OK || (status == NSV_ERROR_DAMAGED && !verified) ||
            (status == NSV_ERROR_IO && unreliable));
    for (size_t i = 0; !status && i < queries->count; i++)
        REQUIRE(queries->answers[i] >= -1 && queries->answers[i] <= length);
}

static void query_everything(const nsv_index *index, nsv_side side, bool verified) {
    int64_t length = nsv_length(index);
    batch q;
    nsv_error error;
#define CHECK(call) check_answers(call, verified, &q, length)
    draw_batch(&q, length);
    CHECK(nsv_extreme_batch(index, side, q.count, q.starts, q.stops, NULL, q.answers, &error));
    CHECK(nsv_extreme_batch(index, side, q.count, q.starts, q.stops, q.qs, q.answers, &error));
    CHECK(nsv_count_batch(index, side, q.count, q.starts, q.stops, q.answers, &error));
    CHECK(nsvi_present_edges(index, below(2), q.count, q.starts, q.stops, q.answers, &error));
    CHECK(nsvi_sliding_extremes(index, side, below(2), q.count, q.starts, q.stops, q.answers,
                                &error));
    if (!length) return;
    for (int search = NSV_NEXT; search <= NSV_PREV_OR_EQUAL; search++)
        CHECK(nsv_neighbor_batch(index, side, (nsv_search)search, q.count, q.positions, q.answers,
                                 &error));
    /* Each peak has two answers. */
    q.count -= q.count % 2;
    if (nsv_sides(index) == NSV_BOTH)
        CHECK(nsvi_peak_bases(index, side, q.count / 2, q.positions, q.stops, q.answers, &error));
    int64_t start = q.starts[0], stop = start + (int64_t)min64((uint64_t)(length - start), BATCH);
    q.count = (size_t)(stop - start);
    CHECK(nsvi_sweep_neighbors(index, side, (nsv_search)below(4), start, stop, q.answers, &error));
    CHECK(nsvi_rolling_extremes(index, side, 1 + below(below(2) ? 20 : length), below(2), start,
                                stop, q.answers, &error));
    q.count = 1;
    CHECK(nsv_extreme(index, side, start, q.stops[0], q.qs[0], q.answers, &error));
    CHECK(nsv_count(index, side, start, q.stops[0], q.answers, &error));
    CHECK(nsv_neighbor(index, side, (nsv_search)below(4), start, q.answers, &error));
#undef CHECK
    chunk_record record;
    uint64_t depths[2] = {1, 1}, chunks = (uint64_t)length >> chunk_span_log(index->shape);
    if (chunks)
        nsvi_recover_records(index, (uint64_t)below((int64_t)chunks), 1, depths, &record, &error);
    nsvi_recover_stack(index, side, (uint64_t)stop, 1, q.positions, &error);
    static uint64_t keys[1 + MAX_BLOCK_SIZE + KEYS_SLACK];
    uint64_t block = (uint64_t)start >> index->shape.block_log;
    block_census census;
    REQUIRE(!nsvi_block_keys(index, side, block, keys, &error) || !verified);
    REQUIRE(!nsvi_take_census(index, block, block + 1, (interrupter){0}, &census, &error) ||
            !verified);
}

static void fuzz_file(memory file) {
    nsv_index *index;
    if (below(4) ? nsv_open_memory(file.bytes, file.size, &index, NULL)
                 : nsv_open_reader(read_memory, &file, file.size, &index, NULL))
        return;
    if ((unreliable = !below(8))) {
        index->read = read_memory;
        index->read_context = &file;
    }
    bool verified =
        !unreliable && (nsv_length(index) < 512 || !below(8)) && !nsv_verify(index, NULL);
    for (nsv_side side = NSV_MIN; side <= NSV_MAX; side++)
        if (nsv_sides(index) & side) query_everything(index, side, verified);
    fuzz_series_section(index, verified);
    nsv_close(index);
}

static void compare_with_scan(const nsv_index *index, nsv_side side, const int64_t *values,
                              const uint8_t *missing, int64_t length) {
    batch q;
    int64_t counts[BATCH], next[BATCH];
    draw_batch(&q, length);
    REQUIRE(!nsv_extreme_batch(index, side, q.count, q.starts, q.stops, NULL, q.answers, NULL));
    REQUIRE(!nsv_count_batch(index, side, q.count, q.starts, q.stops, counts, NULL));
    REQUIRE(!nsv_neighbor_batch(index, side, NSV_NEXT, q.count, q.positions, next, NULL));
    int64_t flip = side == NSV_MAX ? -1 : 0;
    for (size_t i = 0; i < q.count; i++) {
        int64_t best = -1, ties = 0, own = q.positions[i], k;
        for (k = q.starts[i]; k < q.stops[i]; k++) {
            if (missing[k]) continue;
            if (best < 0 || (values[k] ^ flip) < (values[best] ^ flip)) best = k, ties = 0;
            ties += values[k] == values[best];
        }
        for (k = missing[own] ? length : own + 1; k < length; k++)
            if (!missing[k] && (values[k] ^ flip) < (values[own] ^ flip)) break;
        REQUIRE(q.answers[i] == best && counts[i] == ties && next[i] == k);
        if (best < 0 || i > 3) continue;
        /* Alone, and for a tie that is counted from either end. */
        int64_t wanted = below(ties), first, tied;
        for (k = best, tied = wanted; tied; k++)
            tied -= values[k + 1] == values[best] && !missing[k + 1];
        REQUIRE(!nsv_extreme(index, side, q.starts[i], q.stops[i], 1, &first, NULL));
        REQUIRE(!nsv_extreme(index, side, q.starts[i], q.stops[i],
                             below(2) ? wanted + 1 : wanted - ties, &tied, NULL));
        REQUIRE(first == best && tied == k);
    }
}

/* Each byte says what follows: a step, a run, a gap or the least or greatest value. */
static void fuzz_values(const uint8_t *data, size_t size) {
    static int64_t values[MAX_VALUES];
    static int32_t narrow[MAX_VALUES];
    static uint8_t missing[MAX_VALUES];
    int64_t length = 0, level = 0;
    bool gaps = below(2);
    for (size_t i = 0; i < size; i++)
        for (int run = data[i] >= 224 ? 90 : 1; run-- && length < MAX_VALUES; length++) {
            level += data[i] >= 224 ? data[i] % 3 - 1 : data[i] < 16 ? -level : data[i] % 9 - 4;
            missing[length] = gaps && data[i] % 16 == 15;
            values[length] = data[i] == 1 ? INT64_MIN : data[i] == 2 ? INT64_MAX : level;
            narrow[length] = data[i] == 1 ? INT32_MIN : data[i] == 2 ? INT32_MAX : (int32_t)level;
        }
    if (!length) return;
    if (below(2)) {
        fuzz_series_values(values, missing, length);
        return;
    }
    memory file = {NULL, 0};
    nsv_builder *builder;
    nsv_index *index;
    bool wide = below(2);
    REQUIRE(!nsv_builder_new_with_layout(wide ? NSV_INT64 : NSV_INT32, (nsv_side)(1 + below(3)),
                                         2u << below(MAX_BLOCK_LOG), (nsv_layout)below(2), NULL, 0,
                                         write_memory, &file, &builder, NULL));
    for (int64_t done = 0, count; done < length; done += count) {
        count = 1 + below(length - done);
        REQUIRE(!nsv_builder_append(builder,
                                    wide ? (void *)(values + done) : (void *)(narrow + done),
                                    missing + done, (size_t)count, NULL));
    }
    REQUIRE(!nsv_builder_finish(builder, NULL));
    nsv_builder_free(builder);
    REQUIRE(!nsv_open_memory(file.bytes, file.size, &index, NULL) && !nsv_verify(index, NULL));
    for (nsv_side side = NSV_MIN; side <= NSV_MAX; side++)
        if (nsv_sides(index) & side) compare_with_scan(index, side, values, missing, length);
    nsv_close(index);
    free(file.bytes);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static const char *const paths[] = {"portable", "avx2", "avx512"};
    state = nsvi_crc32c(ISA_PORTABLE, 0, data, size);
    setenv("NSVINDEX_CPU", paths[below(3)], 1);
    unreliable = false;
    /* Building is slow, so it gets a small share of the inputs. */
    if (size && size <= MAX_VALUE_BYTES && data[0] == 'V') {
        fuzz_values(data + 1, size - 1);
        return 0;
    }
    /* A copy of exactly this size, so that the sanitizer sees any read outside it. */
    memory file = {NULL, 0};
    write_memory(&file, data, size);
    fuzz_file(file);
    free(file.bytes);
    return 0;
}
