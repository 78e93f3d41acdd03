/* api_test CASE: checks one of the public header's promises. */
#include "support.h"

#include <math.h>
#include <pthread.h>

static void test_any_alignment(void) {
    for (size_t shift = 0; shift < 8; shift++) {
        uint8_t *bytes = malloc(shift + sample.size);
        memcpy(bytes + shift, sample.bytes, sample.size);
        nsv_index *index = open_buffer((buffer){bytes + shift, sample.size});
        OK(nsv_verify(index, &error));
        check_answers(index);
        nsv_close(index);
        free(bytes);
    }
}

static void test_queries_allocate_nothing(void) {
    nsv_index *index = open_buffer(sample);
    CHECK(allocations.uses > 0);
    allocations.uses = 0;
    check_answers(index);
    CHECK(allocations.uses == 0);
    nsv_close(index);
}

static void *query_from_thread(void *index) {
    check_answers(index);
    return NULL;
}

static void test_threads_share_an_index(void) {
    nsv_index *index = open_buffer(sample);
    pthread_t threads[4];
    for (size_t i = 0; i < COUNT_OF(threads); i++)
        CHECK(!pthread_create(&threads[i], NULL, query_from_thread, index));
    for (size_t i = 0; i < COUNT_OF(threads); i++) CHECK(!pthread_join(threads[i], NULL));
    nsv_close(index);
}

static void test_query_errors(void) {
    nsv_index *index = open_buffer(sample);
    int64_t answer;
    FAILS(NSV_ERROR_ARGUMENT, nsv_extreme(index, NSV_MIN, 5, 4, 1, &answer, &error));
    FAILS(NSV_ERROR_ARGUMENT, nsv_extreme(index, NSV_MIN, 0, 4, 0, &answer, &error));
    FAILS(NSV_ERROR_ARGUMENT, nsv_extreme(index, NSV_BOTH, 0, 4, 1, &answer, &error));
    FAILS(NSV_ERROR_ARGUMENT, nsv_extreme(index, NSV_MIN, 0, 4, 1, NULL, &error));
    FAILS(NSV_ERROR_ARGUMENT, nsv_extreme(NULL, NSV_MIN, 0, 4, 1, &answer, &error));
    FAILS(NSV_ERROR_ARGUMENT, nsv_count(index, NSV_MIN, 0, 4, NULL, &error));
    FAILS(NSV_ERROR_ARGUMENT, nsv_neighbor(index, NSV_MIN, NSV_NEXT, 0, NULL, &error));
    FAILS(NSV_ERROR_ARGUMENT, nsv_neighbor(index, NSV_MIN, (nsv_search)4, 0, &answer, &error));
    FAILS(NSV_ERROR_ARGUMENT, nsv_verify(NULL, &error));
    FAILS(NSV_ERROR_POSITION, nsv_extreme(index, NSV_MIN, INT64_MIN, 4, 1, &answer, &error));
    FAILS(NSV_ERROR_POSITION, nsv_count(index, NSV_MAX, 0, LENGTH + 1, &answer, &error));
    FAILS(NSV_ERROR_POSITION, nsv_neighbor(index, NSV_MIN, NSV_NEXT, LENGTH, &answer, &error));
    FAILS(NSV_ERROR_POSITION, nsv_neighbor(index, NSV_MIN, NSV_PREV, -1, &answer, &error));
    CHECK(nsv_count(index, NSV_MAX, -1, 4, &answer, NULL) == NSV_ERROR_POSITION);
    nsv_close(index);

    buffer file;
    OK(try_build(NSV_INT32, NSV_MAX, values, NULL, LENGTH, &file));
    index = open_buffer(file);
    CHECK(nsv_sides(index) == NSV_MAX);
    FAILS(NSV_ERROR_SIDE, nsv_extreme(index, NSV_MIN, 0, 4, 1, &answer, &error));
    FAILS(NSV_ERROR_SIDE, nsv_count(index, NSV_MIN, 0, 4, &answer, &error));
    FAILS(NSV_ERROR_SIDE, nsv_neighbor(index, NSV_MIN, NSV_NEXT, 0, &answer, &error));
    nsv_close(index);
    free(file.bytes);
}

static void test_batch_errors(void) {
    nsv_index *index = open_buffer(sample);
    int64_t out[QUERIES];
    OK(nsv_extreme_batch(index, NSV_MIN, 0, NULL, NULL, NULL, NULL, &error));
    OK(nsv_count_batch(index, NSV_MIN, 0, NULL, NULL, NULL, &error));
    OK(nsv_neighbor_batch(index, NSV_MIN, NSV_NEXT, 0, NULL, NULL, &error));
    FAILS(NSV_ERROR_ARGUMENT, nsv_count_batch(index, NSV_MIN, 1, starts, NULL, out, &error));

    starts[150] = starts[151] = -1;
    qs[70] = 0;
    FAILS(NSV_ERROR_POSITION, nsv_count_batch(index, NSV_MIN, QUERIES, starts, stops, out, &error));
    CHECK(error.query == 150);
    FAILS(NSV_ERROR_ARGUMENT,
          nsv_extreme_batch(index, NSV_MIN, QUERIES, starts, stops, qs, out, &error));
    CHECK(error.query == 70);
    FAILS(NSV_ERROR_POSITION,
          nsv_neighbor_batch(index, NSV_MAX, NSV_PREV, QUERIES, starts, out, &error));
    CHECK(error.query == 150);
    nsv_close(index);
}

static void test_open_errors(void) {
    nsv_index *index;
    FAILS(NSV_ERROR_NOT_INDEX, nsv_open_memory(sample.bytes, 0, &index, &error));
    FAILS(NSV_ERROR_NOT_INDEX, nsv_open_memory(values, sizeof values, &index, &error));
    FAILS(NSV_ERROR_TRUNCATED, nsv_open_memory(sample.bytes, sample.size - 8, &index, &error));
    FAILS(NSV_ERROR_ARGUMENT, nsv_open_memory(NULL, sample.size, &index, &error));
    FAILS(NSV_ERROR_ARGUMENT, nsv_open_memory(sample.bytes, sample.size, NULL, &error));
    FAILS(NSV_ERROR_ARGUMENT, nsv_open_reader(NULL, &sample, sample.size, &index, &error));
    nsv_close(NULL);

    sample.bytes[sample.size / 2] ^= 1;
    index = open_buffer(sample);
    FAILS(NSV_ERROR_DAMAGED, nsv_verify(index, &error));
    nsv_close(index);
}

static nsv_status try_new(nsv_type type, nsv_side sides, uint32_t block_size, const void *metadata,
                          size_t size, nsv_write_fn write) {
    nsv_builder *builder;
    return nsv_builder_new(type, sides, block_size, metadata, size, write, &sample, &builder,
                           &error);
}

static void test_builder_errors(void) {
    static const uint8_t too_long[(1 << 20) + 1];
    FAILS(NSV_ERROR_ARGUMENT, try_new((nsv_type)10, NSV_BOTH, 0, NULL, 0, write_buffer));
    FAILS(NSV_ERROR_ARGUMENT, try_new(NSV_INT8, (nsv_side)0, 0, NULL, 0, write_buffer));
    FAILS(NSV_ERROR_ARGUMENT, try_new(NSV_INT8, NSV_BOTH, 1, NULL, 0, write_buffer));
    FAILS(NSV_ERROR_ARGUMENT, try_new(NSV_INT8, NSV_BOTH, 48, NULL, 0, write_buffer));
    FAILS(NSV_ERROR_ARGUMENT, try_new(NSV_INT8, NSV_BOTH, 16384, NULL, 0, write_buffer));
    FAILS(NSV_ERROR_ARGUMENT, try_new(NSV_INT8, NSV_BOTH, 0, NULL, 1, write_buffer));
    FAILS(NSV_ERROR_ARGUMENT, try_new(NSV_INT8, NSV_BOTH, 0, NULL, 0, NULL));
    FAILS(NSV_ERROR_ARGUMENT,
          try_new(NSV_INT8, NSV_BOTH, 0, too_long, sizeof too_long, write_buffer));
    nsv_builder *builder;
    FAILS(NSV_ERROR_ARGUMENT,
          nsv_builder_new_with_layout(NSV_INT8, NSV_BOTH, 0, (nsv_layout)2, NULL, 0, write_buffer,
                                      &sample, &builder, &error));
    FAILS(NSV_ERROR_ARGUMENT, nsv_builder_append(NULL, values, NULL, 1, &error));
    FAILS(NSV_ERROR_ARGUMENT, nsv_builder_finish(NULL, &error));
    nsv_builder_free(NULL);
}

static void check_metadata_and_pieces(nsv_layout layout) {
    const uint8_t metadata[] = {0x81, 0xA1, 'a', 7};
    uint8_t copy[sizeof metadata];
    buffer file = {NULL, 0};
    nsv_builder *builder;
    int64_t missing_count = 0;
    OK(nsv_builder_new_with_layout(NSV_INT32, NSV_BOTH, 0, layout, metadata, sizeof metadata,
                                   write_buffer, &file, &builder, &error));
    OK(nsv_builder_append(builder, NULL, NULL, 0, &error));
    for (int i = 0; i < LENGTH; i += 25)
        OK(nsv_builder_append(builder, values + i, missing + i, 25, &error));
    OK(nsv_builder_finish(builder, &error));
    nsv_builder_free(builder);

    nsv_index *index = open_buffer(file);
    CHECK(nsv_metadata_size(index) == sizeof metadata);
    OK(nsv_read_metadata(index, copy, &error));
    CHECK(!memcmp(copy, metadata, sizeof metadata));
    for (int i = 0; i < LENGTH; i++) missing_count += missing[i] != 0;
    CHECK(nsv_missing_count(index) == missing_count);
    check_answers(index);
    nsv_close(index);
    free(file.bytes);
}

static void test_metadata_and_pieces(void) {
    check_metadata_and_pieces(NSV_LAYOUT_DEFAULT);
    check_metadata_and_pieces(NSV_LAYOUT_FAST);
}

/* `expression` keeps the order of v, so the bytes must be those of the sample. */
#define CHECK_TYPE(name, type, absent, expression)                                                 \
    do {                                                                                           \
        static uint8_t unaligned[1 + LENGTH * sizeof(type)];                                       \
        for (size_t i = 0; i < LENGTH; i++) {                                                      \
            int64_t v = values[i];                                                                 \
            type value = (type)(expression);                                                       \
            memcpy(unaligned + 1 + i * sizeof value, &value, sizeof value);                        \
        }                                                                                          \
        buffer file;                                                                               \
        OK(try_build(name, NSV_BOTH, unaligned + 1, absent, LENGTH, &file));                       \
        CHECK(same_bytes(file, sample));                                                           \
        free(file.bytes);                                                                          \
    } while (0)

/* Each crosses its type's sign bit, and the 64-bit integers are too close for a double. */
static void test_every_type(void) {
    CHECK_TYPE(NSV_INT8, int8_t, missing, v);
    CHECK_TYPE(NSV_INT16, int16_t, missing, v * 256);
    CHECK_TYPE(NSV_INT32, int32_t, missing, v * (1 << 24));
    CHECK_TYPE(NSV_INT64, int64_t, missing, v < 0 ? INT64_MIN + 128 + v : INT64_MAX - 127 + v);
    CHECK_TYPE(NSV_UINT8, uint8_t, missing, v + 128);
    CHECK_TYPE(NSV_UINT16, uint16_t, missing, v + 0x8000);
    CHECK_TYPE(NSV_UINT32, uint32_t, missing, v + 0x80000000);
    CHECK_TYPE(NSV_UINT64, uint64_t, missing, (uint64_t)v + ((uint64_t)1 << 63));
    CHECK_TYPE(NSV_FLOAT32, float, NULL, missing[i] ? NAN : !v && i % 2 ? -0.0f : (float)v);
    CHECK_TYPE(NSV_FLOAT64, double, NULL, missing[i] ? NAN : v == 127 ? INFINITY : (double)v);
}

static void test_read_callback(void) {
    nsv_index *index;
    OK(nsv_open_reader(read_buffer, &sample, sample.size, &index, &error));
    OK(nsv_verify(index, &error));
    check_answers(index);
    nsv_close(index);
}

/* Fails each use that `attempt` makes in turn, until it needs no more than it is allowed. */
static void fail_each(fault *kind, nsv_status expected, nsv_status (*attempt)(void)) {
    for (long failing = 1;; failing++) {
        *kind = (fault){0, failing};
        error.message[0] = 0;
        nsv_status status = attempt();
        if (kind->uses < failing) {
            CHECK(status == NSV_OK && failing > 1);
            *kind = (fault){0, 0};
            return;
        }
        CHECK(status == expected && error.message[0]);
    }
}

static nsv_status read_everything(void) {
    nsv_index *index;
    int64_t out[15];
    nsv_status status = nsv_open_reader(read_buffer, &sample, sample.size, &index, &error);
    if (status) return status;
    status = nsv_extreme_batch(index, NSV_MIN, 15, starts, stops, qs, out, &error);
    if (!status) status = nsv_count_batch(index, NSV_MAX, 15, starts, stops, out, &error);
    if (!status) status = nsv_neighbor_batch(index, NSV_MIN, NSV_PREV, 15, starts, out, &error);
    if (!status) status = nsv_extreme(index, NSV_MAX, 9, LENGTH - 9, 2, out, &error);
    if (!status) status = nsv_neighbor(index, NSV_MAX, NSV_NEXT, 9, out, &error);
    if (!status) status = nsv_verify(index, &error);
    nsv_close(index);
    return status;
}

static nsv_status write_everything(void) {
    buffer file;
    nsv_index *index;
    nsv_status status = try_build(NSV_INT32, NSV_BOTH, values, missing, LENGTH, &file);
    CHECK(status ? nsv_open_memory(file.bytes, file.size, &index, NULL) != NSV_OK
                 : same_bytes(file, sample));
    free(file.bytes);
    return status;
}

static void test_read_failures(void) { fail_each(&reads, NSV_ERROR_IO, read_everything); }

static void test_write_failures(void) { fail_each(&writes, NSV_ERROR_IO, write_everything); }

static void test_allocation_failures(void) {
    fail_each(&allocations, NSV_ERROR_MEMORY, read_everything);
    fail_each(&allocations, NSV_ERROR_MEMORY, write_everything);
}

/* An uneven rise too long for memory, then a drop that brings nearly all of it back. */
static void test_sorted_input_spills(void) {
    enum { RISE = 2000000 };
    static int32_t rising[RISE + 1];
    for (int32_t i = 0; i < RISE; i++) rising[i] = 999 * i + i % 2 * 500;
    rising[RISE] = rising[7];
    buffer file;
    int64_t answer;
    CHECK(temporary_files.uses == 0);
    OK(try_build(NSV_INT32, NSV_BOTH, rising, NULL, RISE + 1, &file));
    CHECK(temporary_files.uses == 1);

    nsv_index *index = open_buffer(file);
    OK(nsv_verify(index, &error));
    OK(nsv_neighbor(index, NSV_MIN, NSV_PREV, RISE, &answer, &error));
    CHECK(answer == 6);
    OK(nsv_count(index, NSV_MIN, 7, RISE + 1, &answer, &error));
    CHECK(answer == 2);
    nsv_close(index);
    free(file.bytes);

    temporary_files = (fault){0, 1};
    FAILS(NSV_ERROR_IO, try_build(NSV_INT32, NSV_BOTH, rising, NULL, RISE + 1, &file));
    free(file.bytes);
}

static const test_case cases[] = {
    CASE(any_alignment),
    CASE(queries_allocate_nothing),
    CASE(threads_share_an_index),
    CASE(query_errors),
    CASE(batch_errors),
    CASE(open_errors),
    CASE(builder_errors),
    CASE(metadata_and_pieces),
    CASE(every_type),
    CASE(read_callback),
    CASE(read_failures),
    CASE(write_failures),
    CASE(allocation_failures),
    CASE(sorted_input_spills),
};

int main(int argc, char **argv) { return run_case(cases, COUNT_OF(cases), argc, argv); }
