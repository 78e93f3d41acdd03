/* Asking for memory ahead of its use. Only an index in memory may be passed to these. */
#ifndef NSV_PREFETCH_H
#define NSV_PREFETCH_H

#include "reading.h"

#define CACHE_LINE 64

/* How many queries a batch keeps between one step and the next: enough to cover a miss to main
 * memory, few enough that the lines are still in the first-level cache. A power of two. */
#define QUEUE_LENGTH 8

/* `position` may be anything. */
INLINE void prefetch_leaf(const nsv_index *index, uint64_t position) {
    uint64_t chunk = min64(position, index->length) >> chunk_span_log(index->shape);
    const uint8_t *entry = index->bytes + entry_offset(&index->levels[0], chunk);
    PREFETCH(entry - index->levels[0].entry_size);
    PREFETCH(entry + LEAF_CHUNK_SIZE + LEAF_NODE_SIZE);
}

INLINE void prefetch_table(const reading *in, chunk_place place) {
    const nsv_index *index = in->index;
    const uint8_t *table = index->bytes + min64(place.offset, index->levels[0].offset);
    PREFETCH(table);
    PREFETCH(table + CACHE_LINE);
    if (in->slot) PREFETCH(table + table_offset(index->shape, 2, 2) - 1);
}

INLINE void prefetch_lines(const uint8_t *bytes, uint32_t size) {
    UNROLL(7)
    for (uint32_t line = 0; line < 7; line++) PREFETCH(bytes + min32(line * CACHE_LINE, size));
    PREFETCH(bytes + size);
}

INLINE void prefetch_block(const block_view *block) { prefetch_lines(block->bytes, block->size); }

/* A lone query cannot wait for the table: it guesses that the blocks are of equal size. */
INLINE void prefetch_block_by_guess(const nsv_index *index, chunk_place place, uint64_t block) {
    if (!is_among_chunks(index, place)) return;
    uint32_t table = min32(table_offset(index->shape, 2, index->shape.side_count), place.size);
    uint32_t size = (place.size - table) / CHUNK_BLOCKS;
    prefetch_lines(index->bytes + place.offset + table + block % CHUNK_BLOCKS * size, size);
}

#endif
