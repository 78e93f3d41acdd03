/* The queries inside one block. Positions count from its start, ranges are not empty, and each
 * function returns false if the block is malformed. */
#ifndef NSV_BLOCK_QUERIES_H
#define NSV_BLOCK_QUERIES_H

#include "block_scan.h"
#include "paths.h"

/* Declares and starts `scan`, with `keys` for its tiles. */
#define SCAN_BLOCK(from, stop)                                                                     \
    block_streams streams = {0};                                                                   \
    scan_buffers buffers;                                                                          \
    block_scan scan;                                                                               \
    tile_lanes keys;                                                                               \
    if (UNLIKELY(!locate_streams(isa, block, &streams))) return false;                             \
    start_scan(isa, block, &streams, from, stop, &buffers, &scan)

/* The leftmost minimum of a tile whose least lane is `least`. */
INLINE unsigned leftmost_minimum(instruction_set isa, const tile_lanes *keys, uint8_t least) {
    uint64_t lanes = lanes_below(isa, keys->lanes, (uint8_t)(least + 1)) | (least == EMPTY_LANE);
    return (unsigned)choose(least & 1, highest_bit(lanes), lowest_bit(lanes));
}

INLINE bool block_extreme(instruction_set isa, const block_view *block, uint32_t from,
                          uint32_t stop, extreme *result) {
    SCAN_BLOCK(from, stop);
    extreme best = NO_EXTREME;
    do {
        tile decoded = next_tile(isa, &scan, &keys);
        uint8_t least = least_lane(isa, keys.lanes);
        unsigned lane = leftmost_minimum(isa, &keys, least);
        best = better(best, (extreme){key_of_lane(decoded, least), decoded.start + lane});
    } while (!scan_done(&scan));
    *result = best;
    return true;
}

INLINE bool block_summary(instruction_set isa, const block_view *block, summary *result) {
    SCAN_BLOCK(0, block->length);
    summary best = EMPTY_SUMMARY;
    do {
        tile decoded = next_tile(isa, &scan, &keys);
        uint8_t least = least_lane(isa, keys.lanes);
        unsigned lane = leftmost_minimum(isa, &keys, least);
        uint64_t tied = lanes_below(isa, keys.lanes, (uint8_t)(tie_key(least) + 1)) >> lane;
        uint64_t key = key_of_lane(decoded, least), ties = count_ones(isa, tied);
        bool won = wins(key, best.key);
        best.ties = choose(won, ties, best.ties + (key == tie_key(best.key)) * ties);
        best.position = choose(won, decoded.start + lane, best.position);
        best.key = choose(won, key, best.key);
    } while (!scan_done(&scan));
    *result = best;
    return true;
}

/* Goes through the keys below search->limit in order, until it has met search->wanted of them. */
INLINE bool block_forward(instruction_set isa, const block_view *block, uint32_t from,
                          uint32_t stop, key_search *search) {
    SCAN_BLOCK(from, stop);
    do {
        tile decoded = next_tile(isa, &scan, &keys);
        uint64_t below = tile_below(isa, decoded, &keys, search->limit);
        unsigned met = count_ones(isa, below);
        if (met >= search->wanted) {
            search->position = decoded.start + select_one(isa, below, (unsigned)search->wanted - 1);
            search->wanted = 0;
            break;
        }
        search->wanted -= met;
    } while (!scan_done(&scan));
    return true;
}

/* Finds the last key below search->limit. */
INLINE bool block_backward(instruction_set isa, const block_view *block, uint32_t from,
                           uint32_t stop, key_search *search) {
    SCAN_BLOCK(from, stop);
    uint64_t last_below = 0, last_start = 0;
    do {
        tile decoded = next_tile(isa, &scan, &keys);
        uint64_t below = tile_below(isa, decoded, &keys, search->limit);
        last_start = choose(below, decoded.start, last_start);
        last_below = choose(below, below, last_below);
    } while (!scan_done(&scan));
    if (last_below) {
        search->position = last_start + highest_bit(last_below);
        search->wanted = 0;
    }
    return true;
}

/* Wider settles more queries at the first try; narrower makes each try cheaper. */
#define NEAR_NEIGHBORS 32

/* Sets search->limit from the key at `position`, to 0 if that is missing, and looks for the
 * neighbour close by. Failing that, search->position is the edge of what was looked at. */
INLINE bool block_near_neighbor(instruction_set isa, const block_view *block, nsv_search kind,
                                uint32_t position, key_search *search) {
    bool back = looks_back(kind);
    uint32_t from = back ? position - min32(position, NEAR_NEIGHBORS - 1) : position;
    uint32_t stop = back ? position + 1 : min32(position + NEAR_NEIGHBORS, block->length);
    SCAN_BLOCK(from, stop);
    tile decoded;
    do decoded = next_tile(isa, &scan, &keys);
    while (scan.position <= position);

    unsigned lane = position - decoded.start;
    uint8_t own = keys.lanes[lane];
    search->limit = own == EMPTY_LANE ? 0 : neighbor_limit(kind, decoded.base + own);
    uint64_t below = tile_below(isa, decoded, &keys, search->limit);
    below &= back ? low_mask(lane) : ~(uint64_t)1;
    search->wanted = !below;
    if (LIKELY(below))
        search->position = decoded.start + (back ? highest_bit(below) : lowest_bit(below));
    else
        search->position = back ? decoded.start : scan.position;
    return true;
}

/* Writes the key of each position, or EMPTY_KEY, and up to LANES more entries after them. */
INLINE bool block_keys(instruction_set isa, const block_view *block, uint32_t from, uint32_t stop,
                       uint64_t *restrict out) {
    SCAN_BLOCK(from, stop);
    do {
        tile decoded = next_tile(isa, &scan, &keys);
        for (unsigned lane = 0; lane < LANES; lane++)
            out[lane] = key_of_lane(decoded, keys.lanes[lane]);
        out += decoded.length;
    } while (!scan_done(&scan));
    return true;
}

#undef SCAN_BLOCK

#endif
