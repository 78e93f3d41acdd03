/* An open index: what the header and the footer say, and which checksums have passed. */
#ifndef NSV_INDEX_H
#define NSV_INDEX_H

#include "paths.h"

#include <stdatomic.h>

typedef struct {
    uint64_t offset, entry_count, first_page;
    uint32_t entry_size, page_size;
} directory_level;

struct nsv_index {
    /* NULL when the index is read through the callback. */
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

    /* A direct-mapped cache of the pages and chunks that passed, so its size has a limit. A word
     * has a bit for each of 16 consecutive ones, under a tag that says which. A race or an
     * eviction only makes a check run again. */
    uint64_t checked_mask;
    _Atomic uint64_t *checked;
};

/* Pages come first, then chunks. */
INLINE bool is_checked(const nsv_index *index, uint64_t number) {
    uint64_t word = atomic_load_explicit(&index->checked[number >> 4 & index->checked_mask],
                                         memory_order_relaxed);
    return word >> 16 == number >> 4 && (word >> (number & 15) & 1);
}

INLINE void mark_checked(const nsv_index *index, uint64_t number) {
    _Atomic uint64_t *slot = &index->checked[number >> 4 & index->checked_mask];
    uint64_t word = atomic_load_explicit(slot, memory_order_relaxed);
    if (word >> 16 != number >> 4) word = number >> 4 << 16;
    atomic_store_explicit(slot, word | 1u << (number & 15), memory_order_relaxed);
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
