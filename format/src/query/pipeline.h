/* Overlapping the cache misses of a batch.
 *
 * A query reads a leaf of the directory, then a chunk's table, then a block, and each says where
 * the next is. So each step asks for the memory of the next, which is taken some queries later. */
#ifndef NSV_PIPELINE_H
#define NSV_PIPELINE_H

#include "queries.h"

#define CACHE_LINE 64

/* How many queries lie between one step and the next: enough to cover a miss to main memory, few
 * enough that the lines are still in the first-level cache. A power of two. */
#define PIPELINE_DELAY 8
/* For the queries under way. */
#define RING_LENGTH (4 * PIPELINE_DELAY)

/* What is read through a callback does not stay, so there each query runs to its end. */
INLINE bool pays_to_pipeline(const reading *in, size_t count) {
    return in->index->bytes && count > 1;
}

/* Runs three statements for each `j` below `count`, each PIPELINE_DELAY turns after the one before.
 * A prefetch holds up the CPU until its page is found, so the first step goes in bursts, whose
 * page walks overlap. */
#define PIPELINE(count, first, second, third)                                                      \
    for (size_t turn = 0, j; turn < (count) + 2 * PIPELINE_DELAY; turn++) {                        \
        if (turn % PIPELINE_DELAY == 0)                                                            \
            for (j = turn; j < min64(turn + PIPELINE_DELAY, count); j++) first;                    \
        if ((j = turn - PIPELINE_DELAY) < (count)) second;                                         \
        if ((j = turn - 2 * PIPELINE_DELAY) < (count)) third;                                      \
    }

/* Prefetching is harmless at any address, so these compute with integers and check nothing. */
INLINE uintptr_t address_of(const nsv_index *index, uint64_t offset) {
    return (uintptr_t)index->bytes + (uintptr_t)offset;
}

INLINE void prefetch_leaf(const reading *in, uint64_t position) {
    const directory_level *leaves = &in->index->levels[0];
    uint64_t chunk = position >> entry_span_log(in->index, 0);
    uintptr_t entry = address_of(in->index, leaves->offset + chunk * leaves->entry_size +
                                                ((chunk >> PAGE_LOG) + 1) * PAGE_HEADER_SIZE);
    PREFETCH(entry - leaves->entry_size);
    PREFETCH(entry + node_offset(0, in->slot));
}

INLINE void prefetch_table(const reading *in, chunk_place place) {
    uintptr_t table = address_of(in->index, place.offset);
    PREFETCH(table);
    PREFETCH(table + CACHE_LINE);
    if (in->slot) PREFETCH(table + in->index->narrow_table - 1);
}

/* The first side's streams lie in the first three quarters of a block. The second side's lie at
 * its end, and it needs the front too: the shared streams, or just the header of a plain block. */
INLINE void prefetch_streams(uintptr_t start, uint32_t size, bool second_side, bool plain) {
    uintptr_t last = start + size - 1;
    if (plain) {
        uintptr_t own = second_side ? last - 3 * CACHE_LINE : start + CACHE_LINE;
        PREFETCH(start);
        UNROLL(3)
        for (unsigned line = 0; line < 3; line++) PREFETCH(own + line * CACHE_LINE);
        if (second_side) PREFETCH(last);
        return;
    }
    uintptr_t own = second_side ? last - 2 * CACHE_LINE : start + 4 * CACHE_LINE;
    UNROLL(4)
    for (unsigned line = 0; line < 4; line++) PREFETCH(start + line * CACHE_LINE);
    UNROLL(3)
    for (unsigned line = 0; line < 3; line++)
        PREFETCH(min64(own + line * CACHE_LINE, second_side ? last : start + size / 4 * 3));
}

INLINE void prefetch_block(const reading *in, const block_view *block) {
    prefetch_streams((uintptr_t)block->bytes, block->size, block->slot, in->index->shape.fast);
}

/* Finding a page of memory takes as long as reading it. So a lone query first of all touches the
 * place where its block would be if all were of one size. */
INLINE void prefetch_likely_page(const nsv_index *index, uint64_t position) {
    uint64_t block = position >> index->shape.block_log;
    PREFETCH(address_of(index, index->chunks_offset + (block * index->mean_chunk_size >>
                                                       (MEAN_SIZE_SHIFT + CHUNK_LOG))));
}

/* Nor does it wait for the table: it guesses that the blocks of the chunk are of one size. */
INLINE void prefetch_likely_block(const reading *in, chunk_place place, uint64_t position) {
    const nsv_index *index = in->index;
    uint32_t size = (place.size - index->narrow_table) / CHUNK_BLOCKS;
    uint64_t slot = (position >> index->shape.block_log) % CHUNK_BLOCKS;
    prefetch_streams(address_of(index, place.offset + index->narrow_table + slot * size), size,
                     in->slot, index->shape.fast);
}

/* Finding the block of a single position. */
typedef struct {
    uint64_t chunk_key;
    chunk_place place;
    /* The rest is set only if the block has a present element. */
    bool present;
    block_view block;
    extreme least;
} block_lookup;

INLINE void look_up_chunk(reading *in, uint64_t position, bool alone, block_lookup *lookup) {
    const nsv_index *index = in->index;
    uint64_t chunk = position >> entry_span_log(index, 0);
    const uint8_t *node = node_at(in, 0, chunk);
    chunk_place place = place_of_chunk(in, node, chunk);
    lookup->chunk_key = load64(node + NODE_KEY);
    lookup->place = place;
    prefetch_table(in, place);
    if (UNLIKELY(alone)) prefetch_likely_block(in, place, position);
}

INLINE void read_table(reading *in, uint64_t block, bool narrow, block_lookup *lookup) {
    chunk_view chunk = view_chunk(in, block >> CHUNK_LOG, lookup->chunk_key, lookup->place, narrow);
    extreme least = block_least(in, &chunk, block);
    block_view view;
    bool present = view_block(in, &chunk, block, &view);
    lookup->present = present;
    if (UNLIKELY(!present)) return;
    lookup->block = view;
    lookup->least = least;
    prefetch_block(in, &view);
}

static NOINLINE void read_any_table(reading *in, uint64_t block, block_lookup *lookup) {
    read_table(in, block, false, lookup);
}

INLINE void look_up_block(reading *in, uint64_t position, block_lookup *lookup) {
    uint64_t block = position >> in->index->shape.block_log;
    if (LIKELY(is_narrow_chunk(in, block >> CHUNK_LOG, lookup->place)))
        read_table(in, block, true, lookup);
    else
        read_any_table(in, block, lookup);
}

#endif
