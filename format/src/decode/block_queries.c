/* The queries inside one block. Positions count from its start, ranges are not empty, and each
 * function returns false if the block is malformed. */
#include "block_decoder.h"
#include "block_scan.h"
#include "popper_ties.h"
#include "tiny_ranges.h"

/* Each of these is compiled once for each kind of block that gains by it. */
#define DEFINE_TILES(kind, suffix, isa, attributes)                                                \
    attributes static unsigned tiles_##kind##_##suffix(const block_view *block, uint32_t from,     \
                                                       uint32_t stop, tile_run *run) {             \
        return decode_tiles(isa, BLOCK_##kind, block, from, stop, run);                            \
    }
#define DEFINE_SHORTCUTS(kind, suffix, isa, attributes)                                            \
    attributes static bool brief_##kind##_##suffix(const block_view *block, uint32_t from,         \
                                                   uint32_t stop, tile *decoded, uint8_t *lanes) { \
        return decode_brief_tile(isa, BLOCK_##kind, block, from, stop, decoded, lanes);            \
    }                                                                                              \
    attributes static bool tiny_##kind##_##suffix(                                                 \
        const block_view *block, uint32_t from, uint32_t stop, rivalry rivals, extreme *result) {  \
        return BLOCK_##kind != BLOCK_TERNARY &&                                                    \
               search_tiny_range(isa, BLOCK_##kind, block, from, stop, rivals, result);            \
    }                                                                                              \
    attributes static bool poppers_##kind##_##suffix(                                              \
        const block_view *block, uint32_t from, uint32_t stop, rivalry rivals, extreme *result) {  \
        return search_poppers(isa, BLOCK_##kind, block, from, stop, rivals, result);               \
    }
#define DEFINE_KINDS(...)                                                                          \
    DEFINE_TILES(PLAIN, __VA_ARGS__)                                                               \
    DEFINE_TILES(BARE, __VA_ARGS__)                                                                \
    DEFINE_TILES(USUAL, __VA_ARGS__)                                                               \
    DEFINE_TILES(ANY, __VA_ARGS__)                                                                 \
    DEFINE_SHORTCUTS(PLAIN, __VA_ARGS__)                                                           \
    DEFINE_SHORTCUTS(BARE, __VA_ARGS__)                                                            \
    DEFINE_SHORTCUTS(USUAL, __VA_ARGS__)                                                           \
    DEFINE_SHORTCUTS(TERNARY, __VA_ARGS__)
FOR_EACH_PATH(DEFINE_KINDS)

INLINE unsigned decode(instruction_set isa, const block_view *block, uint32_t from, uint32_t stop,
                       tile_run *run) {
    block_kind kind = kind_of_block(block);
    if (kind == BLOCK_PLAIN) return FOR_PATH(tiles_PLAIN, isa)(block, from, stop, run);
    unsigned count = kind == BLOCK_BARE    ? FOR_PATH(tiles_BARE, isa)(block, from, stop, run)
                     : kind == BLOCK_USUAL ? FOR_PATH(tiles_USUAL, isa)(block, from, stop, run)
                                           : 0;
    return LIKELY(count) ? count : FOR_PATH(tiles_ANY, isa)(block, from, stop, run);
}

/* Calls `brief` or `poppers` for this kind of block. False if the shortcut does not apply. */
#define SHORTCUT(isa, name, kind, ...)                                                             \
    ((kind) == BLOCK_PLAIN  ? FOR_PATH(name##_PLAIN, isa)(__VA_ARGS__)                             \
     : (kind) == BLOCK_BARE ? FOR_PATH(name##_BARE, isa)(__VA_ARGS__)                              \
     : (kind) == BLOCK_USUAL                                                                       \
         ? FOR_PATH(name##_USUAL, isa)(__VA_ARGS__)                                                \
         : (kind) == BLOCK_TERNARY && FOR_PATH(name##_TERNARY, isa)(__VA_ARGS__))

/* Runs the statements for each tile of [first, end), as `decoded` and `lanes`. */
#define FOR_EACH_TILE(first, end, ...)                                                             \
    for (uint32_t next = first; next < end;) {                                                     \
        tile_run run;                                                                              \
        unsigned count = decode(isa, block, next, end, &run);                                      \
        if (UNLIKELY(!count)) return false;                                                        \
        for (unsigned number = 0; number < count; number++) {                                      \
            tile decoded = run.tiles[number];                                                      \
            const uint8_t *lanes = run.lanes[number];                                              \
            next = decoded.stop;                                                                   \
            __VA_ARGS__                                                                            \
        }                                                                                          \
    }

INLINE uint64_t key_of_lane(tile decoded, uint8_t lane) {
    return (decoded.base + lane) | -(uint64_t)(lane == EMPTY_LANE);
}

/* The lanes whose keys are below `limit`. */
INLINE uint64_t tile_below(instruction_set isa, tile decoded, const uint8_t *lanes,
                           uint64_t limit) {
    int64_t lane = (int64_t)(limit - decoded.base);
    lane = lane < 0 ? 0 : lane;
    return lanes_below(isa, lanes, (uint8_t)(lane > EMPTY_LANE ? EMPTY_LANE : lane));
}

/* The leftmost minimum of a tile whose least lane is `least`. */
INLINE unsigned leftmost_minimum(instruction_set isa, const uint8_t *lanes, uint8_t least) {
    if (UNLIKELY(least == EMPTY_LANE)) return 0;
    uint64_t tied = lanes_below(isa, lanes, (uint8_t)(least + 1));
    return (unsigned)choose(least & 1, highest_bit(tied), lowest_bit(tied));
}

INLINE bool block_extreme(instruction_set isa, const block_view *block, uint32_t from,
                          uint32_t stop, extreme *result) {
    extreme best = NO_EXTREME;
    for (tile_run run; from < stop;) {
        unsigned count = decode(isa, block, from, stop, &run);
        if (UNLIKELY(!count)) return false;
        /* First the best tile; only there does the position matter. */
        extreme winner = NO_EXTREME;
        for (unsigned i = 0; i < count; i++)
            winner = better(winner,
                            (extreme){key_of_lane(run.tiles[i], least_lane(isa, run.lanes[i])), i});
        tile decoded = run.tiles[winner.position];
        uint8_t least =
            (uint8_t)choose(winner.key == EMPTY_KEY, EMPTY_LANE, winner.key - decoded.base);
        winner.position = decoded.start + leftmost_minimum(isa, run.lanes[winner.position], least);
        best = better(best, winner);
        from = run.tiles[count - 1].stop;
    }
    *result = best;
    return true;
}

/* False if block_extreme has to do it after all. */
INLINE bool brief_extreme(instruction_set isa, const block_view *block, uint32_t from,
                          uint32_t stop, extreme *result) {
    block_kind kind = kind_of_block(block);
    _Alignas(LANES) uint8_t lanes[LANES];
    tile decoded;
    if (UNLIKELY(!SHORTCUT(isa, brief, kind, block, from, stop, &decoded, lanes) ||
                 decoded.stop != stop))
        return false;
    uint8_t least = least_lane(isa, lanes);
    *result = (extreme){decoded.base + least, from + leftmost_minimum(isa, lanes, least)};
    return true;
}

/* Goes through the keys below search->limit in order, until it has met search->wanted of them. */
INLINE bool block_forward(instruction_set isa, const block_view *block, uint32_t from,
                          uint32_t stop, key_search *search) {
    FOR_EACH_TILE(from, stop, {
        uint64_t below = tile_below(isa, decoded, lanes, search->limit);
        unsigned met = count_ones(isa, below);
        if (met >= search->wanted) {
            search->position = decoded.start + select_one(isa, below, (unsigned)search->wanted - 1);
            search->wanted = 0;
            return true;
        }
        search->wanted -= met;
    })
    return true;
}

/* Finds the last key below search->limit. */
INLINE bool block_backward(instruction_set isa, const block_view *block, uint32_t from,
                           uint32_t stop, key_search *search) {
    uint64_t last_below = 0, last_start = 0;
    FOR_EACH_TILE(from, stop, {
        uint64_t below = tile_below(isa, decoded, lanes, search->limit);
        last_start = choose(below, decoded.start, last_start);
        last_below = choose(below, below, last_below);
    })
    if (last_below) {
        search->position = last_start + highest_bit(last_below);
        search->wanted = 0;
    }
    return true;
}

INLINE void search_tile(instruction_set isa, tile decoded, const uint8_t *lanes, nsv_search kind,
                        uint32_t position, key_search *search) {
    bool back = looks_back(kind);
    unsigned lane = position - decoded.start;
    uint8_t own = lanes[lane], limit = own == EMPTY_LANE ? 0 : (uint8_t)neighbor_limit(kind, own);
    uint64_t below = lanes_below(isa, lanes, limit) & (back ? low_mask(lane) : ~(uint64_t)1);
    search->wanted = !below;
    search->limit = own == EMPTY_LANE ? 0 : decoded.base + limit;
    if (LIKELY(below))
        search->position = decoded.start + (back ? highest_bit(below) : lowest_bit(below));
    else
        search->position = back ? decoded.start : decoded.stop;
}

/* Sets search->limit from the key at `position`, to 0 if that is missing, and looks for the
 * neighbour close by. Failing that, search->position is the edge of what was looked at. */
INLINE bool block_near_neighbor(instruction_set isa, const block_view *block, nsv_search kind,
                                uint32_t position, key_search *search) {
    bool back = looks_back(kind);
    uint32_t from = back ? position - min32(position, BRIEF_LENGTH - 1) : position;
    uint32_t stop = back ? position + 1 : min32(position + BRIEF_LENGTH, block->length);
    _Alignas(LANES) uint8_t brief_lanes[LANES];
    tile near;
    block_kind its_kind = kind_of_block(block);
    if (LIKELY(SHORTCUT(isa, brief, its_kind, block, from, stop, &near, brief_lanes) &&
               near.stop > position)) {
        search_tile(isa, near, brief_lanes, kind, position, search);
        return true;
    }
    FOR_EACH_TILE(from, stop, {
        if (decoded.stop <= position) continue;
        search_tile(isa, decoded, lanes, kind, position, search);
        return true;
    })
    return false;
}

/* Writes the key of each position, or EMPTY_KEY, and up to LANES more entries after them. */
INLINE bool block_keys(instruction_set isa, const block_view *block, uint32_t from, uint32_t stop,
                       uint64_t *restrict out) {
    FOR_EACH_TILE(from, stop, {
        uint64_t *keys = out + (decoded.start - from);
        for (unsigned lane = 0; lane < LANES; lane++)
            keys[lane] = key_of_lane(decoded, lanes[lane]);
    })
    return true;
}

#define DEFINE_DECODER(suffix, isa, attributes)                                                    \
    attributes static bool any_extreme_##suffix(const block_view *block, uint32_t from,            \
                                                uint32_t stop, extreme *result) {                  \
        return block_extreme(isa, block, from, stop, result);                                      \
    }                                                                                              \
    attributes static bool extreme_##suffix(const block_view *block, uint32_t from, uint32_t stop, \
                                            rivalry rivals, extreme *result) {                     \
        block_kind kind = kind_of_block(block);                                                    \
        return (stop - from <= TINY_LENGTH && kind <= BLOCK_USUAL                                  \
                    ? SHORTCUT(isa, tiny, kind, block, from, stop, rivals, result)                 \
                : stop - from <= BRIEF_LENGTH                                                      \
                    ? brief_extreme(isa, block, from, stop, result)                                \
                    : SHORTCUT(isa, poppers, kind, block, from, stop, rivals, result)) ||          \
               any_extreme_##suffix(block, from, stop, result);                                    \
    }                                                                                              \
    attributes static bool forward_##suffix(const block_view *block, uint32_t from, uint32_t stop, \
                                            key_search *search) {                                  \
        return block_forward(isa, block, from, stop, search);                                      \
    }                                                                                              \
    attributes static bool ties_##suffix(const block_view *block, uint32_t from, uint32_t stop,    \
                                         key_search *search) {                                     \
        return (kind_of_block(block) == BLOCK_USUAL &&                                             \
                meet_popper_ties(isa, block, from, stop, search)) ||                               \
               forward_##suffix(block, from, stop, search);                                        \
    }                                                                                              \
    attributes static bool backward_##suffix(const block_view *block, uint32_t from,               \
                                             uint32_t stop, key_search *search) {                  \
        return block_backward(isa, block, from, stop, search);                                     \
    }                                                                                              \
    attributes static bool near_neighbor_##suffix(const block_view *block, nsv_search kind,        \
                                                  uint32_t position, key_search *search) {         \
        return block_near_neighbor(isa, block, kind, position, search);                            \
    }                                                                                              \
    attributes static bool keys_##suffix(const block_view *block, uint32_t from, uint32_t stop,    \
                                         uint64_t *keys) {                                         \
        return block_keys(isa, block, from, stop, keys);                                           \
    }                                                                                              \
    static const block_decoder decoder_##suffix = {extreme_##suffix,       forward_##suffix,       \
                                                   ties_##suffix,          backward_##suffix,      \
                                                   near_neighbor_##suffix, keys_##suffix};

FOR_EACH_PATH(DEFINE_DECODER)

const block_decoder *nsvi_block_decoder(instruction_set isa) { return FOR_PATH(decoder, isa); }
