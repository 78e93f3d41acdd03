/* An open index: what the header and the footer say, and which checksums have passed. */
#ifndef NSV_INDEX_H
#define NSV_INDEX_H

#include "../base/atomics.h"
#include "../base/crc32c.h"
#include "../decode/block_decoder.h"

typedef struct {
    uint64_t offset, entry_count, first_page;
    uint32_t entry_size, page_size;
} directory_level;

typedef struct {
    ATOMIC(uint32_t) pages_passed;
    /* Each side's first node, once all pages have passed. */
    ATOMIC(const uint8_t *) first_nodes[2];
    /* Only level 1 gets these: see span_table.h. */
    ATOMIC(const extreme *) span_tables[2];
} level_checks;

#define MEAN_SIZE_SHIFT 16

struct nsv_index {
    /* NULL when the index is read through the callback. Where there are both, the callback gets no
     * buffer, and only says whether a part that has not been checked may be touched. */
    const uint8_t *bytes;
    nsv_read_fn read;
    void *read_context;

    uint64_t size, length, missing_count, chunks_offset, page_count;
    uint32_t optional_flags, metadata_size, metadata_crc, digest;
    nsv_side sides;
    layout shape;
    unsigned level_count;
    directory_level levels[MAX_LEVELS];

    instruction_set isa;
    const block_decoder *decoder;

    /* Where things are in a chunk's table of width 2, as nearly all are. */
    unsigned narrow_keys[2], narrow_table, detail_size;
    /* In bytes, shifted up by MEAN_SIZE_SHIFT. Only a guide for prefetching. */
    uint64_t mean_chunk_size;

    /* A direct-mapped cache of the pages and chunks that passed, so that its size has a limit. A
     * race or an eviction only makes a check run again. */
    unsigned checked_log;
    uint64_t checked_mask;
    ATOMIC(uint8_t) * checked;
    /* For each level; kept only if nothing can be evicted. */
    level_checks *checked_levels;
    /* Set aside at opening, as queries allocate nothing. */
    extreme *room_for_spans;
};

/* Pages are numbered first, then chunks. */
INLINE uint8_t check_tag(const nsv_index *index, uint64_t number) {
    return (uint8_t)((number >> index->checked_log) + 1);
}

INLINE bool is_checked(const nsv_index *index, uint64_t number) {
    return LOAD_SHARED(index->checked[number & index->checked_mask]) == check_tag(index, number);
}

/* A fuzzer cannot forge checksums, so its builds skip them to reach the decoder. */
INLINE bool checksum_holds(instruction_set isa, uint32_t seed, const uint8_t *bytes, size_t size,
                           uint32_t stored) {
#ifdef NSV_SKIP_CHECKSUMS
    stored = nsvi_crc32c(isa, seed, bytes, size);
#endif
    return nsvi_crc32c(isa, seed, bytes, size) == stored;
}

/* Copies bytes that lie within the index. */
NSV_INTERNAL nsv_status nsvi_copy_bytes(const nsv_index *index, uint64_t offset, size_t size,
                                        void *buffer, nsv_error *error);

#endif
