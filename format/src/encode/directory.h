/* From chunks to the pages of the directory (SPEC.md section 7), for writing and for verifying. */
#ifndef NSV_DIRECTORY_H
#define NSV_DIRECTORY_H

#include "steps.h"

/* An entry of any level, with absolute keys and positions. The rest is for level 0. */
typedef struct {
    summary sides[2];
    uint64_t offset;
    uint32_t size, crc;
} directory_entry;

/* The running totals over the chunks so far. */
typedef struct {
    uint64_t depths[2], length, missing, offset, chunk_count;
    uint32_t digest;
} chunk_totals;

INLINE chunk_totals before_first_chunk(uint64_t offset) {
    return (chunk_totals){{1, 1}, 0, 0, offset, 0, 0};
}

NSV_INTERNAL directory_entry nsvi_place_chunk(instruction_set isa, chunk_totals *totals,
                                              const chunk_record *record);

typedef struct {
    unsigned level, count;
    uint64_t number;
    directory_entry entries[PAGE_ENTRIES];
} directory_page;

/* Writes at most MAX_PAGE_SIZE bytes and returns how many; sets the page's entry a level up. */
NSV_INTERNAL uint32_t nsvi_encode_page(instruction_set isa, layout shape, uint32_t digest,
                                       const directory_page *page, uint8_t *out,
                                       directory_entry *parent);

#endif
