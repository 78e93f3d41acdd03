/* An open series: where the arrays of its section are (SPEC.md section 11), and checked pages. */
#ifndef NSV_SECTION_H
#define NSV_SECTION_H

#include "../read/checked_access.h"
#include "description.h"

#define OPTIONAL_SERIES 1u
#define SECTION_PAGE_LOG 14
#define SECTION_PAGE_SIZE ((uint64_t)1 << SECTION_PAGE_LOG)
#define SECTION_TRAILER_SIZE 16
#define MAX_ROW ((int64_t)1 << 62)

/* Of a span: its first, least, greatest and last present element. */
enum { MARK_FIRST, MARK_LEAST = NSV_MIN, MARK_GREATEST = NSV_MAX, MARK_LAST, LANDMARK_COUNT };
#define NO_LANDMARK 0xFFFF
#define MAX_SPAN_LENGTH 0xFFFF

/* In the order of the file. Each key column has two arrays: its keys or offsets, and its text. */
typedef enum {
    ARRAY_STARTS,
    ARRAY_ENDS,
    ARRAY_STEPS,
    ARRAY_OFFSETS,
    ARRAY_VALUES,
    ARRAY_TIMES,
    ARRAY_ALL_VALUES,
    ARRAY_ALL_TIMES,
    ARRAY_SEGMENT_SPANS,
    ARRAY_KEYS,
    ARRAY_KEY_ORDER = ARRAY_KEYS + 2 * NSV_MAX_KEY_COLUMNS,
    ARRAY_RUN_STARTS,
    ARRAY_RUN_ROWS,
    ARRAY_COUNT
} section_array;

typedef struct {
    uint64_t offset, count, width;
} array_place;

struct nsv_series {
    const nsv_index *index;
    nsv_series_facts facts;
    section_description about;
    /* The positions that `all times` and the runs cover. */
    int64_t axis_length;
    uint64_t body_offset, body_size, description_size;
    array_place arrays[ARRAY_COUNT];
    /* NULL when the index is read through a callback. No page is then ever marked as checked. */
    const uint8_t *body;
    ATOMIC(uint8_t) * checked;
};

/* nsv_series_open, whatever sides the index has. */
NSV_INTERNAL nsv_status nsvi_open_section(const nsv_index *index, nsv_series **result,
                                          nsv_error *error);

/* A page that has passed its check. `buffer` has room for one, and is needed only if the index is
 * read through a callback. */
NSV_INTERNAL nsv_status nsvi_section_page(const nsv_series *series, uint64_t page, uint8_t *buffer,
                                          const uint8_t **bytes, nsv_error *error);

INLINE uint64_t section_pages(uint64_t body_size) {
    return (body_size + SECTION_PAGE_SIZE - 1) >> SECTION_PAGE_LOG;
}

INLINE nsv_status damaged_section(nsv_error *error, const char *problem) {
    nsvi_fail(error, NSV_ERROR_DAMAGED, "the index is damaged: its series section %s", problem);
    return NSV_ERROR_DAMAGED;
}

#endif
