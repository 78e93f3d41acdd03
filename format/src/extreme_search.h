/* The leftmost extreme of a range, in three steps that each touch memory of one kind.
 *
 * The range is widened to whole directory entries, then to whole blocks, and only then decoded.
 * As soon as the extreme of the wider range lies inside the true one, it is the answer. */
#ifndef NSV_EXTREME_SEARCH_H
#define NSV_EXTREME_SEARCH_H

#include "prefetch.h"
#include "queries.h"

/* Entries `first` to `last` are in the same page. */
INLINE extreme page_extreme(reading *in, unsigned level, uint64_t first, uint64_t last) {
    const uint8_t *page = page_at(in, level, first >> PAGE_LOG);
    uint64_t winners = load32(node_in(in, level, page, last) + NODE_WINNERS);
    uint64_t entry =
        first + lowest_bit(winners >> first % PAGE_ENTRIES | (uint64_t)1 << (last - first));
    return node_extreme(in, level, node_in(in, level, page, entry), entry);
}

INLINE extreme upper_extreme(reading *in, unsigned level, uint64_t first, uint64_t last) {
    extreme left = NO_EXTREME, right = NO_EXTREME;
    for (; first <= last; level++) {
        if (first >> PAGE_LOG == last >> PAGE_LOG) {
            left = better(left, page_extreme(in, level, first, last));
            break;
        }
        left = better(left, page_extreme(in, level, first, first | (PAGE_ENTRIES - 1)));
        right = better(page_extreme(in, level, last - last % PAGE_ENTRIES, last), right);
        first = (first >> PAGE_LOG) + 1;
        last = (last >> PAGE_LOG) - 1;
    }
    return better(left, right);
}

INLINE extreme chunks_extreme(reading *in, uint64_t first, uint64_t last) {
    if (first >> PAGE_LOG == last >> PAGE_LOG) return page_extreme(in, 0, first, last);
    extreme left = page_extreme(in, 0, first, first | (PAGE_ENTRIES - 1));
    extreme right = page_extreme(in, 0, last - last % PAGE_ENTRIES, last);
    extreme middle = upper_extreme(in, 1, (first >> PAGE_LOG) + 1, (last >> PAGE_LOG) - 1);
    return better(better(left, middle), right);
}

/* Blocks [first, stop) are in the chunk. */
INLINE extreme blocks_extreme(const reading *in, const chunk_view *chunk, uint64_t first,
                              uint64_t stop) {
    extreme best = NO_EXTREME;
    for (uint64_t block = first; block < stop; block++)
        best = better(best, (extreme){block_key(chunk, block), block});
    best.position = block_least(in, chunk, best.position).position;
    return best;
}

/* One end of a range. While it is `open`, `least` is for a chunk or a block that sticks out of
 * the range, lies outside it and may yet beat the rest. */
typedef struct {
    extreme least;
    bool open;
    chunk_place place;
    block_view block;
} range_end;

typedef struct {
    uint64_t start, last;
    range_end left, right;
    extreme middle;
} extreme_search;

INLINE bool lies_in(extreme least, uint64_t start, uint64_t last) {
    return least.position - start <= last - start || least.key == EMPTY_KEY;
}

/* An end that is inside joins the middle; one that the middle beats is dropped. */
INLINE void settle_ends(extreme_search *search) {
    range_end *left = &search->left, *right = &search->right;
    bool left_out = !lies_in(left->least, search->start, search->last);
    bool right_out = !lies_in(right->least, search->start, search->last);
    extreme middle = search->middle;
    middle = better((extreme){left->least.key | -(uint64_t)left_out, left->least.position}, middle);
    middle =
        better(middle, (extreme){right->least.key | -(uint64_t)right_out, right->least.position});
    left->open = left_out & !wins(middle.key, left->least.key);
    right->open = right_out & wins(right->least.key, middle.key);
    left->least.key |= -(uint64_t)!left->open;
    right->least.key |= -(uint64_t)!right->open;
    search->middle = middle;
}

INLINE bool is_settled(const extreme_search *search) {
    return !(search->left.open | search->right.open);
}

INLINE void locate_end(reading *in, uint64_t chunk, range_end *end) {
    const uint8_t *page = page_at(in, 0, chunk >> PAGE_LOG);
    end->least = node_extreme(in, 0, node_in(in, 0, page, chunk), chunk);
    end->place = place_of_chunk(in->index, page, chunk);
}

/* Widening to the entries of level 1 skips the leaves, and is worth a try when it adds less than
 * about one part in 2 to this power. */
#define UPPER_TRY_LOG 3

/* Tries whole directory entries; true if that gives the answer. */
INLINE bool cover_with_entries(reading *in, uint64_t start, uint64_t last, extreme *answer) {
    unsigned span_log = entry_span_log(in->index, 0), upper_log = entry_span_log(in->index, 1);
    if (!((last - start) >> span_log)) return false;
    if ((last - start) >> (upper_log + UPPER_TRY_LOG)) {
        *answer = upper_extreme(in, 1, start >> upper_log, last >> upper_log);
        if (lies_in(*answer, start, last)) return true;
    }
    *answer = chunks_extreme(in, start >> span_log, last >> span_log);
    return lies_in(*answer, start, last);
}

/* The first step: finds the chunks that have to be looked into. */
INLINE void search_directory(reading *in, extreme_search *search) {
    unsigned span_log = entry_span_log(in->index, 0);
    uint64_t first = search->start >> span_log, last = search->last >> span_log;
    locate_end(in, first, &search->left);
    search->middle = NO_EXTREME;
    if (first == last) {
        search->right.least = NO_EXTREME;
        search->right.open = false;
        search->left.open = true;
        return;
    }
    locate_end(in, last, &search->right);
    if (last - first > 1) search->middle = chunks_extreme(in, first + 1, last - 1);
    settle_ends(search);
}

/* The second step: finds the blocks that have to be decoded. */
INLINE void search_chunks(reading *in, extreme_search *search) {
    unsigned block_log = in->index->shape.block_log;
    uint64_t first = search->start >> block_log, last = search->last >> block_log;
    range_end *left = &search->left, *right = &search->right;
    chunk_view left_chunk = empty_chunk(), right_chunk = left_chunk;
    if (left->open) {
        left_chunk = view_chunk(in, first >> CHUNK_LOG, left->least.key, left->place);
        left->least = block_least(in, &left_chunk, first);
        if (first == last) {
            left->open = !lies_in(left->least, search->start, search->last) &&
                         view_block(in, &left_chunk, first, &left->block);
            if (!left->open) search->middle = left->least;
            return;
        }
        uint64_t stop = min64(last, (first | (CHUNK_BLOCKS - 1)) + 1);
        search->middle = better(blocks_extreme(in, &left_chunk, first + 1, stop), search->middle);
    }
    if (first >> CHUNK_LOG == last >> CHUNK_LOG) {
        right_chunk = left_chunk;
        right->least = block_least(in, &right_chunk, last);
    } else if (right->open) {
        right_chunk = view_chunk(in, last >> CHUNK_LOG, right->least.key, right->place);
        right->least = block_least(in, &right_chunk, last);
        search->middle = better(search->middle,
                                blocks_extreme(in, &right_chunk, last - last % CHUNK_BLOCKS, last));
    }
    settle_ends(search);
    if (left->open) left->open = view_block(in, &left_chunk, first, &left->block);
    if (right->open) right->open = view_block(in, &right_chunk, last, &right->block);
}

INLINE extreme decode_end(reading *in, const extreme_search *search, const range_end *end,
                          uint64_t position) {
    unsigned block_log = in->index->shape.block_log;
    uint64_t block = position >> block_log, first = block << block_log;
    uint32_t from = (uint32_t)(max64(search->start, first) - first);
    uint32_t stop = (uint32_t)min64(search->last + 1 - first, end->block.length);
    extreme least = NO_EXTREME;
    decoded_well(in, block, in->index->decoder->extreme(&end->block, from, stop, &least));
    least.position += first;
    return least;
}

/* The last step. The more promising end goes first, as its result may rule out the other. */
INLINE void search_blocks(reading *in, extreme_search *search) {
    range_end *left = &search->left, *right = &search->right;
    while (!is_settled(search)) {
        if (!left->open || (right->open && wins(right->least.key, left->least.key))) {
            search->middle = better(search->middle, decode_end(in, search, right, search->last));
            right->open = false;
            left->open &= !wins(search->middle.key, left->least.key);
        } else {
            search->middle = better(decode_end(in, search, left, search->start), search->middle);
            left->open = false;
            right->open &= wins(right->least.key, search->middle.key);
        }
    }
}

/* The result of a settled search. */
INLINE extreme found_extreme(reading *in, const extreme_search *search) {
    if (LIKELY(lies_in(search->middle, search->start, search->last))) return search->middle;
    nsvi_report_damage(in, "the directory over position", search->start, "is malformed");
    return NO_EXTREME;
}

#endif
