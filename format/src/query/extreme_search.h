/* The leftmost extreme of a range, in three steps that each touch memory of one kind.
 *
 * The range is widened to whole directory entries, then to whole blocks, and only then decoded.
 * As soon as the extreme of the wider range lies inside the true one, it is the answer. */
#ifndef NSV_EXTREME_SEARCH_H
#define NSV_EXTREME_SEARCH_H

#include "../read/span_table.h"
#include "pipeline.h"
#include "queries.h"

/* Entries `first` to `last` are in the same page. */
INLINE extreme page_extreme(reading *in, unsigned level, uint64_t first, uint64_t last) {
    const uint8_t *node = node_at(in, level, last);
    uint32_t span = (uint32_t)(last - first), winners = load32(node + NODE_WINNERS);
    uint64_t back = span - lowest_bit(winners >> first % PAGE_ENTRIES | 1u << span);
    return node_extreme(in, level, node - back * in->index->levels[level].entry_size, last - back);
}

/* Over entries of any level. Only long arrays need it. */
static NOINLINE extreme high_extreme(reading *in, unsigned level, uint64_t first, uint64_t last) {
    if (first > last) return NO_EXTREME;
    if (first >> PAGE_LOG == last >> PAGE_LOG) return page_extreme(in, level, first, last);
    extreme left = page_extreme(in, level, first, first | (PAGE_ENTRIES - 1));
    extreme right = page_extreme(in, level, last - last % PAGE_ENTRIES, last);
    extreme middle = high_extreme(in, level + 1, (first >> PAGE_LOG) + 1, (last >> PAGE_LOG) - 1);
    return better(better(left, middle), right);
}

/* Over entries of level 1. */
INLINE extreme upper_extreme(reading *in, uint64_t first, uint64_t last) {
    const extreme *table = LOAD_PUBLISHED(in->index->checked_levels[1].span_tables[in->slot]);
    if (LIKELY(table)) return span_extreme(in, table, first, last);
    if (first >> PAGE_LOG == last >> PAGE_LOG) return page_extreme(in, 1, first, last);
    extreme left = page_extreme(in, 1, first, first | (PAGE_ENTRIES - 1));
    extreme right = page_extreme(in, 1, last - last % PAGE_ENTRIES, last);
    if ((last >> PAGE_LOG) - (first >> PAGE_LOG) < 2) return better(left, right);
    first = (first >> PAGE_LOG) + 1;
    last = (last >> PAGE_LOG) - 1;
    extreme middle = first >> PAGE_LOG == last >> PAGE_LOG ? page_extreme(in, 2, first, last)
                                                           : high_extreme(in, 2, first, last);
    return better(better(left, middle), right);
}

INLINE extreme chunks_extreme(reading *in, uint64_t first, uint64_t last) {
    if (first >> PAGE_LOG == last >> PAGE_LOG) return page_extreme(in, 0, first, last);
    extreme left = page_extreme(in, 0, first, first | (PAGE_ENTRIES - 1));
    extreme right = page_extreme(in, 0, last - last % PAGE_ENTRIES, last);
    if ((last >> PAGE_LOG) - (first >> PAGE_LOG) < 2) return better(left, right);
    extreme middle = upper_extreme(in, (first >> PAGE_LOG) + 1, (last >> PAGE_LOG) - 1);
    return better(better(left, middle), right);
}

#if NSV_X86
/* Which of slots [first, stop) of eight 16-bit keys wins; `base` is what the keys are above. */
TARGET_AVX2 static inline unsigned narrow_winner_avx2(const uint8_t *table, uint64_t base,
                                                      unsigned first, unsigned stop) {
    static const int16_t outside[24] = {-1, -1, -1, -1, -1, -1, -1, -1, 0,  0,  0,  0,
                                        0,  0,  0,  0,  -1, -1, -1, -1, -1, -1, -1, -1};
    __m128i keys = _mm_or_si128(_mm_loadu_si128((const void *)(outside + 8 - first)),
                                _mm_loadu_si128((const void *)(outside + 16 - stop)));
    keys = _mm_or_si128(keys, _mm_loadu_si128((const void *)table));
    __m128i least = _mm_minpos_epu16(keys);
    unsigned tied = (unsigned)_mm_movemask_epi8(_mm_cmpeq_epi16(keys, _mm_broadcastw_epi16(least)));
    uint32_t found = (uint32_t)_mm_cvtsi128_si32(least);
    return (unsigned)choose((found + base) & 1, highest_bit(tied) / 2, found >> 16);
}
#endif

/* Blocks [first, stop) are in the chunk that starts with block `origin`, and count from there. */
INLINE extreme blocks_extreme(instruction_set isa, const reading *in, const chunk_view *chunk,
                              uint64_t origin, unsigned first, unsigned stop) {
#if NSV_X86
    if (isa != ISA_PORTABLE && LIKELY(chunk->width == 2)) {
        unsigned slot = narrow_winner_avx2(chunk->keys, chunk->least_key, first, stop);
        extreme least = block_least(in, chunk, origin + slot);
        least.key |= -(uint64_t)(slot - first >= stop - first);
        return least;
    }
#endif
    (void)isa;
    extreme best = NO_EXTREME;
    for (uint64_t block = origin + first; block < origin + stop; block++)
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
    return (least.position - start <= last - start) | (least.key == EMPTY_KEY);
}

/* An end that is inside joins the middle; one that the middle beats is dropped. */
INLINE void settle_ends(extreme_search *search) {
    extreme left = search->left.least, right = search->right.least;
    uint64_t left_out = -(uint64_t)(left.position < search->start);
    uint64_t right_out = -(uint64_t)(right.position > search->last);
    extreme middle = better((extreme){left.key | left_out, left.position}, search->middle);
    middle = better(middle, (extreme){right.key | right_out, right.position});
    search->left.open = left_out & !wins(middle.key, left.key);
    search->right.open = right_out & wins(right.key, middle.key) & (right.key != EMPTY_KEY);
    search->middle = middle;
}

INLINE bool is_settled(const extreme_search *search) {
    return !(search->left.open | search->right.open);
}

INLINE void locate_end(reading *in, uint64_t chunk, range_end *end) {
    const uint8_t *node = node_at(in, 0, chunk);
    end->least = node_extreme(in, 0, node, chunk);
    end->place = place_of_chunk(in, node, chunk);
}

/* Widening to the entries of level 1 skips the leaves, and is worth a try when it adds less than
 * about one part in this many. */
#define UPPER_TRY 3

INLINE bool spans_upper_entries(const reading *in, uint64_t start, uint64_t last) {
    return (last - start) >> entry_span_log(in->index, 1) >= UPPER_TRY;
}

/* Tries whole entries of level 0 or 1; true if that gives the answer. */
INLINE bool cover_with_entries(reading *in, unsigned level, uint64_t start, uint64_t last,
                               extreme *answer) {
    uint64_t first = start >> entry_span_log(in->index, level),
             final = last >> entry_span_log(in->index, level);
    *answer = level ? upper_extreme(in, first, final) : chunks_extreme(in, first, final);
    return lies_in(*answer, start, last);
}

/* After level 1 gave an `answer` outside the range: if that lies before it, as it mostly does among
 * ties, tries the leaves at that end alone. */
INLINE bool cover_with_first_leaves(reading *in, uint64_t start, uint64_t last, extreme *answer) {
    if (answer->position >= start) return false;
    uint64_t chunk = start >> entry_span_log(in->index, 0);
    extreme left = page_extreme(in, 0, chunk, chunk | (PAGE_ENTRIES - 1));
    *answer = better(
        left, upper_extreme(in, (chunk >> PAGE_LOG) + 1, last >> entry_span_log(in->index, 1)));
    return lies_in(*answer, start, last);
}

/* The first step, for a range of more than one block: finds the chunks to look into. */
INLINE void search_directory(reading *in, extreme_search *search) {
    unsigned span_log = entry_span_log(in->index, 0);
    uint64_t first = search->start >> span_log, last = search->last >> span_log;
    locate_end(in, first, &search->left);
    search->middle = NO_EXTREME;
    if (first == last) {
        search->left.open = true;
        search->right.open = false;
        return;
    }
    locate_end(in, last, &search->right);
    if (last - first > 1) search->middle = chunks_extreme(in, first + 1, last - 1);
    settle_ends(search);
}

/* Looks at an end's own block, and at slots [first, stop) of its chunk, which lie in the range. */
INLINE extreme read_end(instruction_set isa, reading *in, range_end *end, uint64_t block,
                        bool narrow, unsigned first, unsigned stop, chunk_view *chunk) {
    *chunk = view_chunk(in, block >> CHUNK_LOG, end->least.key, end->place, narrow);
    end->least = block_least(in, chunk, block);
    return blocks_extreme(isa, in, chunk, block - block % CHUNK_BLOCKS, first, stop);
}

/* An end that is not open has been dealt with: it lies in the middle, or has lost to it. */
INLINE void read_tables(instruction_set isa, reading *in, extreme_search *search, bool narrow) {
    unsigned block_log = in->index->shape.block_log;
    uint64_t first = search->start >> block_log, last = search->last >> block_log;
    unsigned first_slot = first % CHUNK_BLOCKS, last_slot = last % CHUNK_BLOCKS;
    range_end *left = &search->left, *right = &search->right;
    chunk_view left_chunk = empty_chunk(), right_chunk = left_chunk;
    if (first >> CHUNK_LOG == last >> CHUNK_LOG) {
        search->middle =
            read_end(isa, in, left, first, narrow, first_slot + 1, last_slot, &left_chunk);
        right_chunk = left_chunk;
        right->least = block_least(in, &right_chunk, last);
    } else {
        if (left->open)
            search->middle = better(
                read_end(isa, in, left, first, narrow, first_slot + 1, CHUNK_BLOCKS, &left_chunk),
                search->middle);
        else
            left->least = NO_EXTREME;
        if (right->open)
            search->middle = better(
                search->middle, read_end(isa, in, right, last, narrow, 0, last_slot, &right_chunk));
        else
            right->least = NO_EXTREME;
    }
    settle_ends(search);
    if (left->open) left->open = view_block(in, &left_chunk, first, &left->block);
    if (right->open) right->open = view_block(in, &right_chunk, last, &right->block);
}

static NOINLINE void read_any_tables(reading *in, extreme_search *search) {
    read_tables(ISA_PORTABLE, in, search, false);
}

/* The second step: finds the blocks to decode. */
INLINE void search_chunks(instruction_set isa, reading *in, extreme_search *search) {
    unsigned span_log = entry_span_log(in->index, 0);
    if (LIKELY((!search->left.open ||
                is_narrow_chunk(in, search->start >> span_log, search->left.place)) &&
               (!search->right.open ||
                is_narrow_chunk(in, search->last >> span_log, search->right.place))))
        read_tables(isa, in, search, true);
    else
        read_any_tables(in, search);
}

/* Positions `start` to `last` are in the block. */
INLINE extreme decode_range(reading *in, const block_view *block, uint64_t start, uint64_t last,
                            rivalry rivals) {
    unsigned block_log = in->index->shape.block_log;
    uint64_t first = start >> block_log << block_log;
    extreme least = NO_EXTREME;
    decoded_well(in, start >> block_log,
                 in->index->decoder->extreme(block, (uint32_t)(start - first),
                                             (uint32_t)(last + 1 - first), rivals, &least));
    least.position += first;
    return least;
}

/* Past its block's extreme, nothing beats a tie of that. Where those are many, one is likely near.
 */
INLINE extreme decode_rest(reading *in, const block_view *block, extreme least, uint64_t start,
                           uint64_t last, rivalry rivals) {
    if (UNLIKELY(block->ties > block->length / 4) && least.position < start &&
        last - start >= 2 * BRIEF_LENGTH) {
        extreme near = decode_range(in, block, start, start + BRIEF_LENGTH - 1, rivals);
        if (near.key <= tie_key(least.key)) return near;
    }
    return decode_range(in, block, start, last, rivals);
}

/* The last step. The more promising end goes first, as its result may rule out the other. */
INLINE extreme search_blocks(reading *in, extreme_search *search) {
    range_end *left = &search->left, *right = &search->right;
    uint64_t in_block = low_mask(in->index->shape.block_log);
    extreme best = search->middle;
    while (!is_settled(search)) {
        bool is_right = (!left->open) | (right->open & wins(right->least.key, left->least.key));
        const range_end *chosen = is_right ? right : left;
        extreme end = decode_rest(in, &chosen->block, chosen->least,
                                  choose(is_right, search->last & ~in_block, search->start),
                                  choose(is_right, search->last, search->start | in_block),
                                  (rivalry){best.key - !is_right, is_right});
        extreme as_right = better(best, end), as_left = better(end, best);
        best.key = choose(is_right, as_right.key, as_left.key);
        best.position = choose(is_right, as_right.position, as_left.position);
        left->open &= is_right & !wins(best.key, left->least.key);
        right->open &= !is_right & wins(right->least.key, best.key);
    }
    if (LIKELY(lies_in(best, search->start, search->last))) return best;
    nsvi_report_damage(in, "the directory over position", search->start, "is malformed");
    return NO_EXTREME;
}

/* The first two steps, each asking for the memory of the next. */
INLINE void start_search(reading *in, uint64_t start, uint64_t last, extreme_search *search) {
    search->start = start;
    search->last = last;
    search_directory(in, search);
    if (search->left.open) prefetch_table(in, search->left.place);
    if (search->right.open) prefetch_table(in, search->right.place);
}

INLINE void continue_search(instruction_set isa, reading *in, extreme_search *search) {
    if (is_settled(search)) return;
    search_chunks(isa, in, search);
    if (search->left.open) prefetch_block(in, &search->left.block);
    if (search->right.open) prefetch_block(in, &search->right.block);
}

/* The last step for a range within one block. */
INLINE extreme finish_in_block(reading *in, uint64_t start, uint64_t last,
                               const block_lookup *lookup) {
    if (UNLIKELY(!lookup->present)) return NO_EXTREME;
    if (lookup->least.position - start <= last - start) return lookup->least;
    return decode_rest(in, &lookup->block, lookup->least, start, last, NO_RIVALS);
}

#endif
