/* What the two halves of the fuzz target share. */
#ifndef FUZZING_H
#define FUZZING_H

#include "base/common.h"

#include <stdio.h>

#define REQUIRE(condition)                                                                         \
    do {                                                                                           \
        if (condition) break;                                                                      \
        fprintf(stderr, "%s:%d: %s\n", __FILE__, __LINE__, #condition);                            \
        abort();                                                                                   \
    } while (0)

#define MAX_VALUES 4096

/* A number from 0 up to `limit`, which depends only on the input. */
int64_t below(int64_t limit);

typedef struct {
    uint8_t *bytes;
    size_t size;
} memory;

int read_memory(void *context, uint64_t offset, size_t length, void *buffer);
int write_memory(void *context, const void *data, size_t size);

/* Asks every question of an index's series, if it has one, with columns that are not its own. */
void fuzz_series_section(const nsv_index *index, bool verified);

/* Builds a series or a panel of these values, whose answers must then be those of a scan. */
void fuzz_series_values(const int64_t *values, const uint8_t *missing, int64_t length);

#endif
