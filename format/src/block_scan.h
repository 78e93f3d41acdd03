/* Decodes one side of any stretch of a block, a tile of up to 56 positions at a time. */
#ifndef NSV_BLOCK_SCAN_H
#define NSV_BLOCK_SCAN_H

#include "streams.h"
#include "tile_keys.h"

typedef struct {
    bit_buffer missing, repeats, poppers, trits[2], colors;
    shifted_reader shifted;
} scan_buffers;

typedef struct {
    bit_tap missing, repeats, poppers, trits[2], code, colors;
    shifted_reader *shifted;
    uint64_t depth;
    uint32_t position, stop;
    pops_form form;
    bool has_missing, has_repeats, has_blues, direct;
} block_scan;

typedef struct {
    _Alignas(LANES) uint8_t lanes[LANES];
} tile_lanes;

/* The key at `start + i` in the block is `base + lanes[i]`. */
typedef struct {
    uint64_t base;
    uint32_t start, length;
} tile;

/* Walks a shifted side to popper `skipped`; returns how many before it pop more than once. */
static inline uint32_t seek_shifted(shifted_reader *reader, const uint8_t *bytes, uint32_t at,
                                    uint32_t end, uint32_t poppers, unsigned shift,
                                    uint32_t skipped) {
    uint32_t high_at = at + poppers * shift, nonzero = 0;
    *reader = (shifted_reader){{bytes, at, high_at, 0}, {bytes, high_at, end, 0}, shift, 0, 0};
    while (skipped--) nonzero += next_shifted_count(reader) != 0;
    return nonzero;
}

/* Starts a scan of positions [from, stop) of the block. */
INLINE void start_scan(instruction_set isa, const block_view *block, const block_streams *streams,
                       uint32_t from, uint32_t stop, scan_buffers *buffers, block_scan *scan) {
    const uint8_t *bytes = block->bytes;
    const side_layout *side = &streams->side;
    uint32_t span = stop - from, steps = from, poppers, colored = 0;
    scan->position = from;
    scan->stop = stop;
    scan->form = side->form;
    scan->direct = streams->direct;
    scan->has_missing = streams->missing.ones;
    scan->has_repeats = streams->repeats.ones;
    scan->has_blues = streams->fields.blues;
    scan->shifted = &buffers->shifted;
    scan->missing = scan->repeats = scan->poppers = scan->colors = constant_tap(0);
    scan->trits[0] = scan->trits[1] = constant_tap(0);
    if (UNLIKELY(scan->has_missing))
        steps -= tap_bitmap(isa, bytes, streams->missing_at, streams->missing, steps, span,
                            &buffers->missing, &scan->missing);
    if (scan->has_repeats)
        steps -= tap_bitmap(isa, bytes, streams->repeats_at, streams->repeats, steps, span,
                            &buffers->repeats, &scan->repeats);

    poppers = steps;
    if (LIKELY(side->form != FORM_FACTORED_TERNARY)) {
        poppers = tap_bitmap(isa, bytes, streams->poppers_at, streams->poppers, steps, span,
                             &buffers->poppers, &scan->poppers);
        poppers = min32(block->slot ? steps - poppers : poppers, streams->fields.poppers);
        scan->poppers.flip ^= -(uint64_t)block->slot;
    }

    uint32_t code_at = streams->code_at, code_end = streams->colors_at, read = 0;
    uint64_t pops;
    if (LIKELY(side->form == FORM_UNARY)) {
        pops = read = poppers;
        if (side->code_size && scan->has_blues && !scan->direct)
            pops = read = skip_codes(isa, bytes, code_at, side->code_size, poppers, &colored);
        else if (side->code_size)
            pops = read = skip_codes(isa, bytes, code_at, side->code_size, poppers, NULL);
    } else if (side->form == FORM_SHIFTED) {
        colored = seek_shifted(scan->shifted, bytes, code_at, code_end, streams->fields.poppers,
                               side->shift, poppers);
        pops = poppers + scan->shifted->total;
    } else {
        uint32_t above[2];
        tap_trits(isa, bytes + streams->trits_at / 8, side->trit_count, poppers, span,
                  buffers->trits, scan->trits, above);
        read = skip_codes(isa, bytes, code_at, side->code_size, above[1], NULL);
        pops = above[0] + read;
        colored = above[1];
        if (side->form == FORM_TERNARY) {
            pops += poppers;
            colored = above[0];
        } else {
            scan->poppers = scan->trits[0];
        }
    }
    scan->code = side->code_size ? (bit_tap){bytes, code_at + read, code_end, 0} : constant_tap(0);
    scan->depth = streams->first_depth + steps - pops;
    if (scan->has_blues)
        tap_bitmap(isa, bytes, streams->colors_at, side->colors, scan->direct ? poppers : colored,
                   span, &buffers->colors, &scan->colors);
}

typedef struct {
    uint64_t ends, early_fall;
} unary_window;

/* Rewrites as many of the next `wanted` counts as fit a tile in unary. If the tile starts with
 * the first of them, all but two of its pops are taken before the tile, so that it always fits. */
static inline unary_window shifted_window(shifted_reader *reader, unsigned wanted, bool at_start) {
    unary_window window = {0, 0};
    for (uint64_t used = 0; wanted--; at_start = false) {
        shifted_reader ahead = *reader;
        uint64_t count = next_shifted_count(&ahead);
        if (at_start && count > 1) {
            window.early_fall = count - 1;
            count = 1;
        }
        if (count >= WINDOW_BITS - used) break;
        used += count + 1;
        window.ends |= (uint64_t)1 << (used - 1);
        *reader = ahead;
    }
    return window;
}

/* The ends of the codes in the next `room` bits; at least one if the tile starts with a code. */
INLINE uint64_t next_code_ends(instruction_set isa, block_scan *scan, uint64_t coded,
                               unsigned room) {
    if (UNLIKELY(scan->form == FORM_SHIFTED)) {
        unary_window window = shifted_window(scan->shifted, count_ones(isa, coded), coded & 1);
        scan->depth -= window.early_fall;
        return window.ends;
    }
    uint64_t ends = ~peek(&scan->code) & low_mask(room);
    while (UNLIKELY(!ends) && coded & 1) {
        if (scan->code.at >= scan->code.end) return 1;
        /* The last one is left in place: it shows that this popper has a color. */
        scan->code.at += room - 1;
        scan->depth -= room - 1;
        ends = ~peek(&scan->code) & low_mask(room);
    }
    return ends;
}

INLINE bool scan_done(const block_scan *scan) { return scan->position >= scan->stop; }

/* Decodes at least one more position. The tile ends early where its codes outgrow a window. */
INLINE tile next_tile(instruction_set isa, block_scan *scan, tile_lanes *keys) {
    unsigned length = min32(scan->stop - scan->position, WINDOW_BITS), room = WINDOW_BITS;
    uint64_t present = low_mask(length);
    if (UNLIKELY(scan->has_missing)) present &= ~peek(&scan->missing);
    uint64_t steps = scan->has_repeats ? deposit(isa, ~peek(&scan->repeats), present) : present;
    uint64_t poppers = deposit(isa, peek(&scan->poppers), steps);

    tile_masks masks = {present, steps, 0, poppers, 0, poppers};
    bool ternary = scan->form >= FORM_TERNARY;
    uint64_t with_trits = scan->form == FORM_TERNARY ? poppers : steps;
    if (UNLIKELY(ternary)) {
        masks.up &= ~poppers;
        masks.coded = deposit(isa, peek(&scan->trits[1]), with_trits);
        if (scan->form == FORM_TERNARY) {
            masks.down = deposit(isa, peek(&scan->trits[0]), poppers);
            room = min32(room, 63 - count_ones(isa, masks.down));
        }
    }
    masks.ends = next_code_ends(isa, scan, masks.coded, room);

    length = min32(length, select_one(isa, masks.coded, count_ones(isa, masks.ends)));
    uint64_t kept = low_mask(length);
    masks.present &= kept;
    masks.up &= kept;
    masks.down &= kept;
    masks.coded &= kept;
    masks.red &= kept;
    unsigned code_bits = select_one(isa, masks.ends << 1 | 1, count_ones(isa, masks.coded));

    if (scan->has_blues) {
        uint64_t colored = masks.coded;
        if (UNLIKELY(scan->form == FORM_TERNARY))
            colored = masks.down;
        else if (!ternary && !scan->direct)
            colored = deposit(isa, extract(isa, ~masks.ends << 1, masks.ends), colored);
        masks.red &= ~deposit(isa, ~peek(&scan->colors), colored);
        scan->colors.at += count_ones(isa, colored);
    }
    tile_keys(isa, masks, keys->lanes);

    tile result = {2 * scan->depth - LANE_BIAS, scan->position, length};
    scan->position += length;
    scan->missing.at += length;
    scan->repeats.at += count_ones(isa, masks.present);
    scan->poppers.at += count_ones(isa, steps & kept);
    scan->code.at += code_bits;
    scan->depth += count_ones(isa, masks.up);
    scan->depth -= code_bits;
    if (UNLIKELY(ternary)) {
        scan->depth -= count_ones(isa, masks.down);
        scan->trits[0].at += count_ones(isa, with_trits & kept);
        scan->trits[1].at += count_ones(isa, with_trits & kept);
    }
    return result;
}

INLINE uint64_t key_of_lane(tile decoded, uint8_t lane) {
    return (decoded.base + lane) | -(uint64_t)(lane == EMPTY_LANE);
}

/* The lanes of the tile whose keys are below `limit`. */
INLINE uint64_t tile_below(instruction_set isa, tile decoded, const tile_lanes *keys,
                           uint64_t limit) {
    int64_t lane = (int64_t)(limit - decoded.base);
    lane = lane < 0 ? 0 : lane;
    return lanes_below(isa, keys->lanes, (uint8_t)(lane > EMPTY_LANE ? EMPTY_LANE : lane));
}

#endif
