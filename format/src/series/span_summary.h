/* What the section says of one span. Both builders, this library's and Python's, use it. */
#ifndef NSV_SPAN_SUMMARY_H
#define NSV_SPAN_SUMMARY_H

#include "section.h"

typedef struct {
    instruction_set isa;
    elements values, times;
    /* NULL, or a byte for each value. NaN is missing too. */
    const uint8_t *missing;
    bool descending;
    /* Room for as many as the longest span has rows. */
    uint64_t *scratch;
} span_rows;

/* For rows [start, stop), which are 1 to MAX_SPAN_LENGTH: the landmarks, and the usual step. */
NSV_INTERNAL float nsvi_summarize_span(const span_rows *rows, int64_t start, int64_t stop,
                                       uint16_t offsets[LANDMARK_COUNT]);

#endif
