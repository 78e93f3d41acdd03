/* Checks the C core against the golden files. run.py sends it the manifest as commands:
 *
 *   valid FILE                            opens and verifies
 *   invalid FILE STATUS FAILS_BY POSITION fails with STATUS at open, by a query, or in verify
 *   range SIDE START STOP TIES FIRST SECOND SECOND_TO_LAST LAST
 *   position SIDE POSITION PREV PREV_OR_EQUAL NEXT NEXT_OR_EQUAL
 *   build BLOCK_SIZE LAYOUT VALUE...      these values, "nan" if missing, give the same bytes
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
        else if (!strcmp(command, "spill"))
            check_spill();
        else
            return 2;
    }
    nsv_close(current);
    printf("%ld checks hold, %ld do not\n", passed, failed);
    return failed || !passed;
}
