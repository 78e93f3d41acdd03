/* Checks the C core against the golden files. run.py sends it the manifest as commands:
 *
 *   valid FILE                            opens and verifies
 *   invalid FILE STATUS FAILS_BY POSITION fails with STATUS at open, by a query, or in verify
 *   range SIDE START STOP TIES FIRST SECOND SECOND_TO_LAST LAST
 *   position SIDE POSITION PREV PREV_OR_EQUAL NEXT NEXT_OR_EQUAL
 *   build BLOCK_SIZE LAYOUT VALUE...      these values, "nan" if missing, give the same bytes
 *   columns COUNT (TIME VALUE)...         a series' rows, which its questions may read
 *   series SEGMENT START STOP LEVEL ...   see check_series; times and values are doubled
 *   write KEYS (ROWS TEXT NUMBER)...      those rows, in these segments, give the same bytes
 *   spill                                 a build that needs its temporary file is right
 */
#include "nsvindex.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MAX_SIZE (1 << 22)

static char path[4096];
/* The index starts at an odd address. */
static unsigned char room[MAX_SIZE + 1], *const bytes = room + 1;
static size_t size;
static nsv_index *current;
static long passed, failed;

static void expect(int condition, const char *what) {
    if (!condition) fprintf(stderr, "%s: wrong %s\n", path, what);
    ++*(condition ? &passed : &failed);
}

static int64_t number(void) {
    int64_t value;
    if (scanf("%" SCNd64, &value) != 1) exit(2);
    return value;
}

static nsv_status open_next(void) {
    FILE *file = scanf("%4095s", path) == 1 ? fopen(path, "rb") : NULL;
    if (!file) exit(2);
    nsv_close(current);
    size = fread(bytes, 1, MAX_SIZE, file);
    fclose(file);
    return nsv_open_memory(bytes, size, &current, NULL);
}

static void check_invalid(void) {
    nsv_status status = open_next(), expected = (nsv_status)number();
    char fails_by[16];
    if (scanf("%15s", fails_by) != 1) exit(2);
    int64_t position = number(), answer;
    if (!status && !strcmp(fails_by, "query"))
        expect(nsv_neighbor(current, NSV_MIN, NSV_NEXT, position, &answer, NULL) == expected,
               "status of a query");
    if (!status && strcmp(fails_by, "open")) status = nsv_verify(current, NULL);
    expect(status == expected, "status");
}

static void check_range(void) {
    static const int64_t qs[] = {1, 2, -2, -1};
    nsv_side side = (nsv_side)number();
    int64_t start = number(), stop = number(), expected = number(), answer;
    expect(!nsv_count(current, side, start, stop, &answer, NULL) && answer == expected, "count");
    for (int i = 0; i < 4; i++) {
        expected = number();
        expect(!nsv_extreme(current, side, start, stop, qs[i], &answer, NULL) && answer == expected,
               "extreme");
    }
}

static void check_position(void) {
    static const nsv_search searches[] = {NSV_PREV, NSV_PREV_OR_EQUAL, NSV_NEXT, NSV_NEXT_OR_EQUAL};
    nsv_side side = (nsv_side)number();
    int64_t position = number(), answer;
    for (int i = 0; i < 4; i++) {
        int64_t expected = number();
        expect(!nsv_neighbor(current, side, searches[i], position, &answer, NULL) &&
                   answer == expected,
               "neighbour");
    }
}

static int compare_next(void *context, const void *data, size_t count) {
    size_t *offset = context;
    *offset += count;
    return *offset > size || memcmp(bytes + *offset - count, data, count);
}

static void check_build(void) {
    static unsigned char metadata[1 << 20];
    nsv_builder *builder = NULL;
    size_t offset = 0;
    uint32_t block_size = (uint32_t)number();
    nsv_layout layout = (nsv_layout)number();
    int wrong = nsv_read_metadata(current, metadata, NULL) ||
                nsv_builder_new_with_layout(NSV_FLOAT64, nsv_sides(current), block_size, layout,
                                            metadata, nsv_metadata_size(current), compare_next,
                                            &offset, &builder, NULL);
    for (int64_t i = 0; i < nsv_length(current); i++) {
        double value;
        if (scanf("%lf", &value) != 1) exit(2);
        wrong = wrong || nsv_builder_append(builder, &value, NULL, 1, NULL);
    }
    expect(!wrong && !nsv_builder_finish(builder, NULL) && offset == size, "bytes from a build");
    nsv_builder_free(builder);
}

static int store_next(void *context, const void *data, size_t count) {
    (void)context;
    if (count > MAX_SIZE - size) return 1;
    memcpy(bytes + size, data, count);
    size += count;
    return 0;
}

/* An uneven rise too long for memory, then a drop that brings nearly all of it back. */
static void check_spill(void) {
    enum { RISE = 2000000 };
    static int32_t values[RISE + 1];
    for (int32_t i = 0; i < RISE; i++) values[i] = 999 * i + i % 2 * 500;
    values[RISE] = values[7];
    nsv_builder *builder = NULL;
    int64_t answer;
    strcpy(path, "a long rise");
    nsv_close(current);
    current = NULL;
    size = 0;
    expect(!nsv_builder_new(NSV_INT32, NSV_MIN, 0, NULL, 0, store_next, NULL, &builder, NULL) &&
               !nsv_builder_append(builder, values, NULL, RISE + 1, NULL) &&
               !nsv_builder_finish(builder, NULL) &&
               !nsv_open_memory(bytes, size, &current, NULL) &&
               !nsv_neighbor(current, NSV_MIN, NSV_PREV, RISE, &answer, NULL) && answer == 6,
           "answer");
    nsv_builder_free(builder);
}

enum { MAX_ROWS = 100 };
static int64_t times[MAX_ROWS], row_count;
static double row_values[MAX_ROWS];

static void read_columns(void) {
    row_count = number();
    for (int64_t row = 0; row < row_count; row++)
        if (row >= MAX_ROWS || scanf("%" SCNd64 "%lf", times + row, row_values + row) != 2) exit(2);
}

static int is_float(nsv_type type) { return type == NSV_FLOAT32 || type == NSV_FLOAT64; }

static nsv_number next_number(nsv_type type) {
    int64_t doubled = number();
    return is_float(type) ? (nsv_number){.f = (double)doubled / 2} : (nsv_number){doubled / 2};
}

/* Its row, then unless that is -1 its value and its time. */
static void expect_point(const nsv_schema *schema, nsv_point point, const char *what) {
    int64_t row = number();
    expect(point.row == row, what);
    if (row < 0) return;
    expect(point.value.i == next_number(schema->value_type).i, what);
    expect(point.time.i == next_number(schema->time_type).i, what);
}

/* After the range and the level come the maximum and the last value below the level; then the
 * number and the extremes of the events above it; then those of the peaks with it as their
 * prominence. */
static void check_series(void) {
    nsv_series *series;
    if (nsv_series_open(current, &series, NULL)) exit(1);
    const nsv_schema *schema = &nsv_series_describe(series)->schema;
    nsv_range range = {.segment = number(),
                       .values.block = {row_values, 8, 0, row_count},
                       .times.block = {times, 8, 0, row_count}};
    nsv_number start = next_number(schema->time_type), stop = next_number(schema->time_type);
    nsv_event_rule rule = {NSV_ABOVE, next_number(schema->value_type), NULL, {0}};
    range.start = &start;
    range.stop = &stop;
    nsv_point point;
    expect(!nsv_series_extreme(series, &range, NSV_MAX, &point, NULL), "status");
    expect_point(schema, point, "maximum");
    expect(!nsv_series_crossing(series, &range, NSV_BELOW, rule.level, 1, &point, NULL), "status");
    expect_point(schema, point, "crossing");

    static nsv_event events[MAX_ROWS];
    static nsv_peak peaks[MAX_ROWS];
    nsv_progress progress = {0, 0, 0};
    expect(!nsv_series_events(series, &range, &rule, events, MAX_ROWS, &progress, NULL) &&
               progress.finished,
           "status");
    int64_t count = number();
    expect((int64_t)progress.count == count, "number of events");
    for (int64_t i = 0; i < count; i++) expect_point(schema, events[i].extreme, "event");
    progress = (nsv_progress){0, 0, 0};
    expect(
        !nsv_series_peaks(series, &range, NSV_MAX, rule.level, peaks, MAX_ROWS, &progress, NULL) &&
            progress.finished,
        "status");
    count = number();
    expect((int64_t)progress.count == count, "number of peaks");
    for (int64_t i = 0; i < count; i++) expect_point(schema, peaks[i].top, "peak");
    nsv_series_close(series);
}

/* A key is a text, as its size and its bytes, and a number. */
static void check_write(void) {
    nsv_series *series;
    nsv_series_builder *builder;
    size_t offset = 0;
    if (nsv_series_open(current, &series, NULL) ||
        nsv_series_builder_new(&nsv_series_describe(series)->schema, NSV_LAYOUT_DEFAULT,
                               compare_next, &offset, &builder, NULL))
        exit(1);
    int wrong = 0;
    int64_t first = 0, keys = number(), found;
    for (int64_t segment = 0; segment < keys; segment++) {
        char text[16];
        int64_t count = number();
        nsv_key key[2] = {{{0}, text, (size_t)number()}};
        for (size_t i = 0; i < key->size; i++) text[i] = (char)number();
        key[1].number.i = number();
        expect(!nsv_series_find(series, key, &found, NULL) && found == segment, "segment of a key");
        wrong = wrong || nsv_series_builder_start(builder, key, NULL) ||
                nsv_series_builder_append(builder, times + first, row_values + first, NULL,
                                          (size_t)count, NULL);
        first += count;
    }
    wrong = wrong || nsv_series_builder_append(builder, times + first, row_values + first, NULL,
                                               (size_t)(row_count - first), NULL);
    expect(!wrong && !nsv_series_builder_finish(builder, NULL) && offset == size,
           "bytes of a series");
    nsv_series_builder_free(builder);
    nsv_series_close(series);
}

int main(void) {
    for (char command[16]; scanf("%15s", command) == 1;) {
        if (!strcmp(command, "valid"))
            expect(!open_next() && !nsv_verify(current, NULL), "status");
        else if (!strcmp(command, "invalid"))
            check_invalid();
        else if (!strcmp(command, "range"))
            check_range();
        else if (!strcmp(command, "position"))
            check_position();
        else if (!strcmp(command, "build"))
            check_build();
        else if (!strcmp(command, "columns"))
            read_columns();
        else if (!strcmp(command, "series"))
            check_series();
        else if (!strcmp(command, "write"))
            check_write();
        else if (!strcmp(command, "spill"))
            check_spill();
        else
            return 2;
    }
    nsv_close(current);
    printf("%ld checks hold, %ld do not\n", passed, failed);
    return failed || !passed;
}
