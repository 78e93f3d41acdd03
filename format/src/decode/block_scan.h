/* Decodes one side of any stretch of a block, a tile of up to 56 positions at a time. */
#ifndef NSV_BLOCK_SCAN_H
#define NSV_BLOCK_SCAN_H

#include "tile_keys.h"
#include "trit_readers.h"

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

/* The key at `start + i` in the block is `base + lanes[i]`. */
typedef struct {
    uint64_t base;
    uint32_t start, stop;
} tile;

/* Enough for a whole block of the default size, unless its pops are unusually many. */
#define MAX_TILES 24

typedef struct {
    _Alignas(LANES) uint8_t lanes[MAX_TILES][LANES];
    tile tiles[MAX_TILES];
} tile_run;

/* Takes a shifted side to popper `skipped`. Only a walk can count the colors on the way. */
static inline uint32_t seek_shifted(instruction_set isa, shifted_reader *reader,
                                    const uint8_t *bytes, uint32_t at, uint32_t end,
                                    uint32_t poppers, unsigned shift, uint32_t skipped,
                                    bool count_colors) {
    uint32_t high_at = at + poppers * shift, colored = 0;
    *reader = (shifted_reader){{bytes, at, high_at, 0}, {bytes, high_at, end, 0}, shift, 0, 0};
    if (!count_colors && skipped) {
        uint32_t read = skip_codes(isa, bytes, high_at, end - high_at, skipped - 1, NULL);
        reader->high.at += read;
        reader->high_total = read - (skipped - 1);
        reader->low.at += (skipped - 1) * shift;
        skipped = 1;
    }
    while (skipped--) colored += next_shifted_count(reader) != 0;
    return colored;
}

/* Starts a scan of positions [from, stop) of the block. */
INLINE void start_scan(instruction_set isa, block_kind kind, bool brief, const block_view *block,
                       const block_streams *streams, uint32_t from, uint32_t stop,
                       scan_buffers *buffers, block_scan *scan) {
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
        steps -= tap_bitmap(isa, bytes, streams->missing_at, streams->missing, steps, span, brief,
                            &buffers->missing, &scan->missing);
    if (scan->has_repeats)
        steps -= tap_bitmap(isa, bytes, streams->repeats_at, streams->repeats, steps, span, brief,
                            &buffers->repeats, &scan->repeats);

    poppers = steps;
    if (LIKELY(side->form != FORM_FACTORED_TERNARY)) {
        poppers = tap_bitmap(isa, bytes, streams->poppers_at, streams->poppers, steps, span, brief,
                             &buffers->poppers, &scan->poppers);
        poppers = min32(streams->flip ? steps - poppers : poppers, streams->fields.poppers);
        scan->poppers.flip ^= streams->flip;
    }

    uint32_t code_at = streams->code_at, code_end = code_at + side->code_size, read = 0;
    bool has_code = kind != BLOCK_ANY || side->code_size;
    uint64_t pops;
    if (LIKELY(side->form == FORM_UNARY)) {
        pops = read = poppers;
        if (has_code && scan->has_blues && !scan->direct)
            pops = read = skip_codes(isa, bytes, code_at, side->code_size, poppers, &colored);
        else if (has_code)
            pops = read = skip_codes(isa, bytes, code_at, side->code_size, poppers, NULL);
    } else if (side->form == FORM_SHIFTED) {
        colored =
            seek_shifted(isa, scan->shifted, bytes, code_at, code_end, streams->fields.poppers,
                         side->shift, poppers, scan->has_blues && !scan->direct);
        pops = poppers + scan->shifted->total;
    } else {
        const uint8_t *trits = bytes + streams->trits_at / 8;
        uint32_t skipped = min32(poppers, side->trit_count);
        plane_pair counts = count_trits(trits, skipped);
        uint32_t above[2] = {of_plane(counts, 0), of_plane(counts, 1)};
        tap_trits(trits, side->trit_count, skipped, span, brief, buffers->trits, scan->trits);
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
    scan->code = has_code ? (bit_tap){bytes, code_at + read, code_end, 0} : constant_tap(0);
    scan->depth = streams->first_depth + steps - pops;
    if (kind == BLOCK_PLAIN) colored = from;
    if (scan->has_blues || kind == BLOCK_PLAIN)
        tap_bitmap(isa, bytes, streams->colors_at, side->colors, scan->direct ? poppers : colored,
                   span, brief, &buffers->colors, &scan->colors);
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

/* Decodes at least one more position. The tile ends early where its codes outgrow a window. */
INLINE tile next_tile(instruction_set isa, block_kind kind, bool brief, block_scan *scan,
                      uint8_t *lanes) {
    unsigned length = min32(scan->stop - scan->position, WINDOW_BITS), room = WINDOW_BITS;
    uint64_t present = low_mask(length);
    if (UNLIKELY(scan->has_missing)) present &= ~peek(&scan->missing);
    uint64_t steps = scan->has_repeats ? deposit(isa, ~peek(&scan->repeats), present) : present;
    bool dense = kind <= BLOCK_BARE;
    uint64_t poppers =
        dense ? peek(&scan->poppers) & steps : deposit(isa, peek(&scan->poppers), steps);

    tile_masks masks = {present, steps, 0, poppers, 0, poppers, dense, brief};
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
    masks.present = scan->has_missing ? present & kept : kept;
    masks.up &= kept;
    masks.down &= kept;
    masks.coded &= kept;
    masks.red &= kept;
    unsigned code_bits = select_one(isa, masks.ends << 1 | 1, count_ones(isa, masks.coded));
    masks.ends &= low_mask(code_bits);

    if (kind == BLOCK_PLAIN) {
        masks.red &= peek(&scan->colors);
        scan->colors.at += length;
    } else if (scan->has_blues) {
        uint64_t colored = masks.coded;
        if (UNLIKELY(scan->form == FORM_TERNARY))
            colored = masks.down;
        else if (!ternary && !scan->direct)
            colored = deposit(isa, extract(isa, ~masks.ends << 1, masks.ends), colored);
        masks.red &= ~deposit(isa, ~peek(&scan->colors), colored);
        scan->colors.at += count_ones(isa, colored);
    }
    tile_keys(isa, masks, lanes);

    tile result = {2 * scan->depth - LANE_BIAS, scan->position, scan->position + length};
    scan->position += length;
    scan->missing.at += length;
    scan->repeats.at += scan->has_missing ? count_ones(isa, masks.present) : length;
    scan->poppers.at += dense ? length : count_ones(isa, steps & kept);
    scan->code.at += code_bits;
    scan->depth += dense ? length : count_ones(isa, masks.up);
    scan->depth -= code_bits;
    if (UNLIKELY(ternary)) {
        scan->depth -= count_ones(isa, masks.down);
        scan->trits[0].at += count_ones(isa, with_trits & kept);
        scan->trits[1].at += count_ones(isa, with_trits & kept);
    }
    return result;
}

/* Decodes from `from` until `stop` or until the run is full. Returns the number of tiles, or 0 if
 * locate_streams refuses the block. */
INLINE unsigned decode_tiles(instruction_set isa, block_kind kind, const block_view *block,
                             uint32_t from, uint32_t stop, tile_run *restrict run) {
    block_streams streams = {0};
    if (UNLIKELY(!locate_streams(isa, kind, block, &streams))) return 0;
    scan_buffers buffers;
    block_scan scan;
    start_scan(isa, kind, false, block, &streams, from, stop, &buffers, &scan);
    unsigned count = 0;
    do run->tiles[count] = next_tile(isa, kind, false, &scan, run->lanes[count]);
    while (++count < MAX_TILES && scan.position < stop);
    return count;
}

/* The same for one tile of at most BRIEF_LENGTH positions, with no state to keep for the next. */
INLINE bool decode_brief_tile(instruction_set isa, block_kind kind, const block_view *block,
                              uint32_t from, uint32_t stop, tile *decoded, uint8_t *lanes) {
    block_streams streams = {0};
    if (UNLIKELY(!locate_streams(isa, kind, block, &streams))) return false;
    scan_buffers buffers;
    block_scan scan;
    start_scan(isa, kind, true, block, &streams, from, stop, &buffers, &scan);
    *decoded = next_tile(isa, kind, true, &scan, lanes);
    return true;
}

#endif
