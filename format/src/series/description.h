/* The description of a series section (SPEC.md section 11.1). */
#ifndef NSV_DESCRIPTION_H
#define NSV_DESCRIPTION_H

#include "numbers.h"

typedef struct {
    nsv_type type;
    /* In bytes; 0 for NSV_TEXT. */
    uint32_t width;
    /* A date or a duration, of which the least is NumPy's NaT. */
    bool has_unit;
} stored_type;

typedef struct {
    uint64_t spans, segments, runs;
    stored_type value, time, keys[NSV_MAX_KEY_COLUMNS];
    char time_unit[sizeof((nsv_schema *)0)->time_unit];
    size_t key_columns;
    uint64_t key_sizes[NSV_MAX_KEY_COLUMNS];
    /* The denominator is 0 unless the times are evenly spaced. */
    uint64_t step_numerator, step_denominator;
    bool is_panel, has_runs, descending, keeps_values, keeps_times, shared_times;
} section_description;

/* Both return false for what breaks the format. */
NSV_INTERNAL bool nsvi_parse_type(const char *name, size_t size, stored_type *type);
NSV_INTERNAL bool nsvi_parse_description(const uint8_t *bytes, size_t size,
                                         section_description *about);

/* Enough for what the builder describes, which keeps no column and has no runs. */
#define PACKED_DESCRIPTION_SIZE 1024

NSV_INTERNAL size_t nsvi_pack_description(const section_description *about,
                                          uint8_t bytes[PACKED_DESCRIPTION_SIZE]);

#endif
