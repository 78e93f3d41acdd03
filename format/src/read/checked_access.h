/* One call's access to the pages, chunks and blocks of an index, each checked before use.
 *
 * The first failure sticks to the `reading`, and what could not be had looks empty from then on.
 * So queries need no error paths of their own: they look at the status when they are done. */
#ifndef NSV_CHECKED_ACCESS_H
#define NSV_CHECKED_ACCESS_H

#include "index.h"

typedef struct read_buffers read_buffers;

#define DIRECT_LEVELS 3

typedef struct {
    const nsv_index *index;
    unsigned slot;
    nsv_status status;
    nsv_error *error;
    read_buffers *buffers;
    /* This side's first node in each of the lowest levels, once all its pages have passed. */
    const uint8_t *first_nodes[DIRECT_LEVELS];
} reading;

/* Called now and then; stops the work by returning anything but 0. */
typedef struct {
    int (*poll)(void *context);
    void *context;
} interrupter;

/* Read through a callback, a page stays valid until this many others have been asked for, and
 * likewise a chunk. */
#define PAGES_KEPT (2 * MAX_LEVELS)
#define CHUNKS_KEPT 4

NSV_INTERNAL nsv_status nsvi_reject_side(const nsv_index *index, nsv_side side, nsv_error *error);
NSV_INTERNAL void nsvi_switch_side(reading *in, unsigned slot);
NSV_INTERNAL void nsvi_free_buffers(read_buffers *buffers);
NSV_INTERNAL void nsvi_report_damage(reading *in, const char *part, uint64_t number,
                                     const char *problem);
NSV_INTERNAL const uint8_t *nsvi_checked_node(reading *in, unsigned level, uint64_t entry);
NSV_INTERNAL const uint8_t *nsvi_fetch_page(reading *in, unsigned level, uint64_t page);

typedef struct {
    uint64_t offset;
    uint32_t size, crc;
} chunk_place;

/* NULL after a failure. */
NSV_INTERNAL const uint8_t *nsvi_fetch_chunk(reading *in, uint64_t number, chunk_place place);

INLINE nsv_side first_side(const nsv_index *index) {
    return index->sides == NSV_MAX ? NSV_MAX : NSV_MIN;
}

INLINE void notice_checked_pages(reading *in) {
    const level_checks *checks = in->index->checked_levels;
    size_t slot = in->slot;
    UNROLL(3)
    for (unsigned level = 0; level < DIRECT_LEVELS; level++)
        in->first_nodes[level] = LOAD_SHARED(checks[level].first_nodes[slot]);
}

INLINE nsv_status nsvi_start_reading(reading *in, const nsv_index *index, nsv_side side,
                                     nsv_error *error) {
    *in = (reading){.index = index, .error = error};
    if (UNLIKELY(!index || (side != NSV_MIN && side != NSV_MAX) || !(index->sides & side)))
        return nsvi_reject_side(index, side, error);
    in->slot = (index->sides & (side - 1)) != 0;
    notice_checked_pages(in);
    return NSV_OK;
}

INLINE nsv_status nsvi_finish_reading(reading *in) {
    if (UNLIKELY(in->buffers)) nsvi_free_buffers(in->buffers);
    return in->status;
}

INLINE const uint8_t *page_at(reading *in, unsigned level, uint64_t page) {
    const directory_level *pages = &in->index->levels[level];
    if (LIKELY(is_checked(in->index, pages->first_page + page)))
        return in->index->bytes + pages->offset + page * pages->page_size;
    return nsvi_fetch_page(in, level, page);
}

/* This side's node of `entry`, which is in `page`. */
INLINE const uint8_t *node_in(const reading *in, unsigned level, const uint8_t *page,
                              uint64_t entry) {
    return page + PAGE_HEADER_SIZE + node_offset(level, in->slot) +
           (entry % PAGE_ENTRIES) * in->index->levels[level].entry_size;
}

INLINE const uint8_t *node_at(reading *in, unsigned level, uint64_t entry) {
    if (level < DIRECT_LEVELS && LIKELY(in->first_nodes[level]))
        return in->first_nodes[level] + entry * in->index->levels[level].entry_size +
               (entry >> PAGE_LOG) * PAGE_HEADER_SIZE;
    return nsvi_checked_node(in, level, entry);
}

/* An entry of `level` covers 2 to this power of positions. */
INLINE unsigned entry_span_log(const nsv_index *index, unsigned level) {
    return chunk_span_log(index->shape) + PAGE_LOG * level;
}

INLINE extreme node_extreme(const reading *in, unsigned level, const uint8_t *node,
                            uint64_t entry) {
    uint64_t position =
        level ? load64(node + UPPER_POSITION)
              : (entry << entry_span_log(in->index, 0)) + load16(node + LEAF_POSITION);
    return (extreme){load64(node + NODE_KEY), position};
}

INLINE uint64_t node_ties(unsigned level, const uint8_t *node) {
    return level ? load64(node + UPPER_TIES) : load16(node + LEAF_TIES) + 1u;
}

INLINE summary node_summary(const reading *in, unsigned level, const uint8_t *node,
                            uint64_t entry) {
    extreme least = node_extreme(in, level, node, entry);
    if (least.key == EMPTY_KEY) return EMPTY_SUMMARY;
    return (summary){least.key, least.position, node_ties(level, node)};
}

/* `node` is this side's in the chunk's entry. */
INLINE chunk_place place_of_chunk(const reading *in, const uint8_t *node, uint64_t number) {
    uint64_t entry_size = in->index->levels[0].entry_size,
             earlier = number % PAGE_ENTRIES * entry_size;
    const uint8_t *entry = node - node_offset(0, in->slot),
                  *page = entry - earlier - PAGE_HEADER_SIZE;
    /* The first chunk starts at 0, which the page's reserved field holds. */
    uint32_t start = load32(entry - choose(earlier, entry_size, PAGE_HEADER_SIZE - PAGE_RESERVED));
    return (chunk_place){load64(page + PAGE_FIRST_CHUNK) + start,
                         load32(entry + LEAF_CHUNK_END) - start, load32(entry + LEAF_CHUNK_CRC)};
}

INLINE bool is_among_chunks(const nsv_index *index, chunk_place place) {
    return place.offset <= index->levels[0].offset &&
           place.size <= index->levels[0].offset - place.offset;
}

/* A chunk as one side sees it. Its functions take a block's number in the whole index. */
typedef struct {
    const uint8_t *bytes, *keys;
    uint64_t least_key, field_mask;
    uint32_t size, width, table_size;
} chunk_view;

/* All keys of this one are empty. */
INLINE chunk_view empty_chunk(void) {
    static const uint64_t words[16] = {UINT64_MAX, UINT64_MAX};
    const uint8_t *table = (const uint8_t *)words;
    return (chunk_view){table, table, 0, UINT16_MAX, 0, 2, 0};
}

NSV_INTERNAL void nsvi_view_chunk(reading *in, uint64_t number, uint64_t least_key,
                                  chunk_place place, chunk_view *view);

/* Whether a chunk is in memory, has passed its check, and has a table of width 2. */
INLINE bool is_narrow_chunk(const reading *in, uint64_t number, chunk_place place) {
    const nsv_index *index = in->index;
    return is_checked(index, index->page_count + number) && is_among_chunks(index, place) &&
           place.size >= index->narrow_table && load16(index->bytes + place.offset) == 2;
}

/* `least_key` and `place` are from the chunk's directory entry. Code that passes `narrow` as a
 * constant, having asked is_narrow_chunk, is compiled for that width. */
INLINE chunk_view view_chunk(reading *in, uint64_t number, uint64_t least_key, chunk_place place,
                             bool narrow) {
    const nsv_index *index = in->index;
    if (LIKELY(narrow)) {
        const uint8_t *bytes = index->bytes + place.offset;
        return (chunk_view){bytes,
                            bytes + index->narrow_keys[in->slot],
                            least_key,
                            UINT16_MAX,
                            place.size,
                            2,
                            index->narrow_table};
    }
    chunk_view view;
    nsvi_view_chunk(in, number, least_key, place, &view);
    return view;
}

INLINE chunk_view chunk_at(reading *in, uint64_t number) {
    const uint8_t *node = node_at(in, 0, number);
    chunk_place place = place_of_chunk(in, node, number);
    return view_chunk(in, number, load64(node + NODE_KEY), place,
                      is_narrow_chunk(in, number, place));
}

INLINE uint64_t block_key(const chunk_view *chunk, uint64_t block) {
    uint64_t key = load64(chunk->keys + block % CHUNK_BLOCKS * chunk->width) & chunk->field_mask;
    return LIKELY(key != chunk->field_mask) ? chunk->least_key + key : EMPTY_KEY;
}

enum { DETAIL_POSITION, DETAIL_TIES, DETAIL_RISE };

INLINE uint64_t block_detail(const reading *in, const chunk_view *chunk, uint64_t block,
                             unsigned field) {
    layout shape = in->index->shape;
    const uint8_t *details = chunk->keys + CHUNK_BLOCKS * chunk->width;
    uint64_t detail = load64(details + block % CHUNK_BLOCKS * in->index->detail_size);
    return detail >> field * shape.block_log & low_mask(shape.block_log);
}

INLINE extreme block_least(const reading *in, const chunk_view *chunk, uint64_t block) {
    return (extreme){block_key(chunk, block), (block << in->index->shape.block_log) +
                                                  block_detail(in, chunk, block, DETAIL_POSITION)};
}

/* False if the block is empty, or after a failure. */
INLINE bool view_block(reading *in, const chunk_view *chunk, uint64_t block, block_view *view) {
    layout shape = in->index->shape;
    uint64_t key = block_key(chunk, block), first = block << shape.block_log;
    if (key == EMPTY_KEY) return false;
    const uint8_t *field = chunk->bytes + 2 + block % CHUNK_BLOCKS * chunk->width;
    uint64_t earlier = load64(field - choose(block % CHUNK_BLOCKS, chunk->width, 0));
    uint64_t start = choose(block % CHUNK_BLOCKS, earlier & chunk->field_mask, chunk->table_size);
    uint64_t end = load64(field) & chunk->field_mask;
    if (UNLIKELY(start >= end || end > chunk->size || first >= in->index->length)) {
        nsvi_report_damage(in, "block", block, "is out of place");
        return false;
    }
    *view = (block_view){chunk->bytes + start,
                         (uint32_t)(end - start),
                         (uint32_t)min64(in->index->length - first, 1u << shape.block_log),
                         depth_of(key) + block_detail(in, chunk, block, DETAIL_RISE),
                         (uint32_t)block_detail(in, chunk, block, DETAIL_TIES) + 1,
                         (uint8_t)in->slot,
                         shape.side_count == 2};
    return true;
}

/* Takes what a function of the block decoder returned. */
INLINE bool decoded_well(reading *in, uint64_t block, bool well_formed) {
    if (UNLIKELY(!well_formed)) nsvi_report_damage(in, "block", block, "is malformed");
    return well_formed;
}

#endif
