/* A block's header and the sizes of its streams (SPEC.md sections 4 and 5). */
#ifndef NSV_BLOCK_LAYOUT_H
#define NSV_BLOCK_LAYOUT_H

#include "layout.h"

/* The numbers of the header's flags. Those of a side are for the first one. */
enum {
    FLAG_MISSING,
    FLAG_REPEATS,
    FLAG_POPPERS,
    FLAG_EXTRA,
    FLAG_BLUES,
    FLAG_COLORED,
    SIDE_FIELDS = 3,
    FIELD_COUNT = 9,
    FLAG_LONG_EXTRA = 9,
    FLAG_TERNARY = 11,
    FLAG_DIRECT = 13,
    FLAG_PLAIN = 14
};
#define LONG_EXTRA_SIZE 6
#define PLAIN_HEADER_SIZE 6
/* A side of a plain block pops at most this many times the block's length. */
#define PLAIN_POPS_LIMIT 4

typedef struct {
    uint32_t length, ones, rare, shift, size;
} bitmap_layout;

/* floor(log2(above / below)), for above >= below > 0. */
INLINE unsigned log2_ratio(uint64_t above, uint64_t below) {
    unsigned shift = highest_bit(above) - highest_bit(below);
    return shift - (below << shift > above);
}

/* A plain bitmap is one with shift 0. */
INLINE bitmap_layout lay_out_bitmap(uint32_t length, uint32_t ones) {
    bitmap_layout bitmap = {length, ones, min32(ones, length - ones), 0, 0};
    if (bitmap.rare) {
        uint32_t common = length - bitmap.rare;
        bitmap.shift = log2_ratio(common, bitmap.rare);
        bitmap.size = bitmap.rare * (bitmap.shift + 1) + (common >> bitmap.shift);
    }
    return bitmap;
}

INLINE bool zero_is_rare(bitmap_layout bitmap) { return bitmap.ones != bitmap.rare; }

typedef enum { FORM_UNARY, FORM_SHIFTED, FORM_TERNARY, FORM_FACTORED_TERNARY } pops_form;

/* What the header says of one side. */
typedef struct {
    uint64_t extra;
    uint32_t poppers, blues, colored;
    bool ternary;
} side_fields;

typedef struct {
    pops_form form;
    uint32_t shift, trit_count, trit_bytes, code_size;
    bitmap_layout colors;
} side_layout;

INLINE uint32_t bytes_for_trits(uint32_t count) { return (count + 4) / 5; }
INLINE bool needs_shift(side_fields side) { return side.extra > 3 * (uint64_t)side.poppers; }

INLINE side_layout lay_out_side(side_fields side, uint32_t steps, bool two_sided) {
    side_layout result = {FORM_UNARY, 0, 0, 0, 0, {0, 0, 0, 0, 0}};
    if (UNLIKELY(needs_shift(side))) {
        result.form = FORM_SHIFTED;
        result.shift = log2_ratio(side.extra, side.poppers);
        result.code_size =
            side.poppers * (result.shift + 1) + (uint32_t)(side.extra >> result.shift);
    } else if (side.ternary) {
        result.form = two_sided ? FORM_TERNARY : FORM_FACTORED_TERNARY;
        result.trit_count = two_sided ? side.poppers : steps;
        result.trit_bytes = bytes_for_trits(result.trit_count);
        result.code_size = (uint32_t)side.extra - (two_sided ? side.colored : 0);
    } else if (side.extra) {
        result.code_size = side.poppers + (uint32_t)side.extra;
    }
    if (side.blues) result.colors = lay_out_bitmap(side.colored, side.colored - side.blues);
    return result;
}

/* A block that has a present element, as one side sees it. */
typedef struct {
    const uint8_t *bytes;
    uint32_t size, length;
    uint64_t last_depth;
    uint32_t ties;
    uint8_t slot;
    bool two_sided;
} block_view;

/* The streams that one side of a block needs, at bit offsets from the block's start. */
typedef struct {
    bitmap_layout missing, repeats, poppers;
    side_fields fields;
    side_layout side;
    uint32_t header_size, trits_at, missing_at, repeats_at, poppers_at, code_at, colors_at;
    uint64_t first_depth;
    /* All ones if the side's poppers are the zeros of U. */
    uint64_t flip;
    bool direct, plain;
} block_streams;

/* Most blocks use few of the format's means, and get a decoder that is compiled for just those.
 * A USUAL block has nothing missing, a plain U and unary pops; a BARE one has no repeats or blue
 * colors either; a TERNARY one is USUAL but for its trits. PLAIN blocks are those of the fast
 * layout, and ANY stands for all but them. */
typedef enum { BLOCK_PLAIN, BLOCK_BARE, BLOCK_USUAL, BLOCK_TERNARY, BLOCK_ANY } block_kind;

/* As far as the flags tell. */
INLINE block_kind kind_of_block(const block_view *block) {
    uint32_t flags = load16(block->bytes);
    if (flags >> FLAG_PLAIN) return BLOCK_PLAIN;
    if (flags & (1 << FLAG_MISSING | 3 << FLAG_LONG_EXTRA)) return BLOCK_ANY;
    if (flags >> (FLAG_TERNARY + block->slot) & 1)
        return block->two_sided ? BLOCK_TERNARY : BLOCK_ANY;
    return flags & (1u << FLAG_REPEATS | 1u << (FLAG_BLUES + SIDE_FIELDS * block->slot) |
                    3u << FLAG_TERNARY)
               ? BLOCK_USUAL
               : BLOCK_BARE;
}

/* The fields of three flags from `first`, 16 bits each. */
INLINE uint64_t header_fields(instruction_set isa, const uint8_t *header, uint32_t flags,
                              unsigned first) {
    static const uint64_t masks[8] = {0,
                                      0xFFFF,
                                      0xFFFF0000,
                                      0xFFFFFFFF,
                                      0xFFFF00000000,
                                      0xFFFF0000FFFF,
                                      0xFFFFFFFF0000,
                                      0xFFFFFFFFFFFF};
    uint64_t stored = load64(header + 2 + 2 * count_ones(isa, flags & low_mask(first)));
    flags >>= first;
    if (isa != ISA_PORTABLE) return deposit(isa, stored, masks[flags & 7]);
    uint64_t rest = flags & 1 ? stored >> 16 : stored;
    uint64_t last = flags & 2 ? rest >> 16 : rest;
    return ((stored & 0xFFFF) | (rest & 0xFFFF) << 16 | last << 32) & masks[flags & 7];
}

/* Each side has a U of its own, in which a repeat is a popper; the colors go by position. */
INLINE bool locate_plain_streams(const block_view *block, block_streams *streams) {
    uint32_t length = block->length, plane = (length + 7) & ~7u;
    uint32_t first_pops = load16(block->bytes + 2),
             pops = load16(block->bytes + 2 + 2 * block->slot);
    streams->plain = true;
    streams->header_size = PLAIN_HEADER_SIZE;
    streams->fields.poppers = length;
    streams->poppers = streams->side.colors = (bitmap_layout){length, 0, 1, 0, length};
    streams->side.code_size = pops;
    streams->colors_at = 8 * PLAIN_HEADER_SIZE + plane + ((first_pops + 7) & ~7u);
    streams->poppers_at = block->slot ? streams->colors_at + plane : 8 * PLAIN_HEADER_SIZE;
    streams->code_at = streams->poppers_at + plane;
    streams->first_depth = block->last_depth + pops - length;
    return (block->slot ? streams->code_at + pops : streams->colors_at + plane) <= 8 * block->size;
}

/* False if the block is not of this `kind`, or if its header contradicts itself or its size.
 * Otherwise `streams`, which was zero, is set, and they lie within the block, though their bits may
 * still be anything. */
INLINE bool locate_streams(instruction_set isa, block_kind kind, const block_view *block,
                           block_streams *streams) {
    if (kind == BLOCK_PLAIN) return locate_plain_streams(block, streams);
    const uint8_t *header = block->bytes;
    bool any = kind == BLOCK_ANY, bare = kind == BLOCK_BARE;
    uint32_t flags = load16(header), slot = block->slot;
    uint32_t size = 2 + 2 * count_ones(isa, flags & low_mask(FIELD_COUNT));
    if (UNLIKELY(size > block->size)) return false;

    uint64_t shared = header_fields(isa, header, flags, FLAG_MISSING);
    uint32_t missing = any ? (uint16_t)shared : 0, repeats = bare ? 0 : (uint16_t)(shared >> 16);
    uint32_t poppers = (uint32_t)(shared >> 32);
    if (UNLIKELY(missing + repeats + poppers > block->length)) return false;
    uint32_t present = block->length - missing, steps = present - repeats;

    uint64_t own = header_fields(isa, header, flags, FLAG_EXTRA + SIDE_FIELDS * slot);
    side_fields side;
    side.poppers = slot ? steps - poppers : poppers;
    side.extra = (uint16_t)own;
    side.blues = bare ? 0 : (uint16_t)(own >> 16);
    side.ternary = any ? flags >> (FLAG_TERNARY + slot) & 1 : kind == BLOCK_TERNARY;
    streams->direct = flags >> FLAG_DIRECT & 1;
    side.colored = bare ? 0 : streams->direct ? side.poppers : (uint32_t)(own >> 32);
    if (any && flags >> FLAG_LONG_EXTRA & 3) {
        for (unsigned owner = 0; owner < 2; owner++) {
            if (!(flags >> (FLAG_LONG_EXTRA + owner) & 1)) continue;
            if (size + LONG_EXTRA_SIZE > block->size) return false;
            if (owner == slot) side.extra |= load64(header + size) << 16;
            size += LONG_EXTRA_SIZE;
        }
    }
    if (UNLIKELY(side.blues > side.colored || side.colored > side.poppers ||
                 (side.ternary && side.colored > side.extra)))
        return false;
    if (any ? side.extra >= MAX_LENGTH || (side.extra && !side.poppers)
            : !side.extra || needs_shift(side) || 3 * min32(poppers, steps - poppers) <= steps)
        return false;

    streams->flip = -(uint64_t)slot;
    streams->fields = side;
    streams->side = lay_out_side(side, steps, !any || block->two_sided);
    streams->missing = lay_out_bitmap(block->length, missing);
    streams->repeats = lay_out_bitmap(present, repeats);
    streams->poppers =
        any ? lay_out_bitmap(steps, poppers) : (bitmap_layout){steps, poppers, 1, 0, steps};
    if (streams->side.form == FORM_FACTORED_TERNARY) streams->poppers.size = 0;

    uint32_t other_trits = 0;
    if (!bare && flags >> (FLAG_TERNARY + 1 - slot) & 1)
        other_trits = bytes_for_trits(steps - side.poppers);
    streams->header_size = size;
    streams->trits_at = 8 * (size + slot * other_trits);
    streams->missing_at = 8 * (size + other_trits + streams->side.trit_bytes);
    streams->repeats_at = streams->missing_at + streams->missing.size;
    streams->poppers_at = streams->repeats_at + streams->repeats.size;
    uint32_t shared_end = streams->poppers_at + streams->poppers.size;
    uint32_t side_size = streams->side.code_size + streams->side.colors.size;
    streams->code_at = slot ? 8 * block->size - side_size : shared_end;
    streams->colors_at = streams->code_at + streams->side.code_size;
    streams->first_depth = block->last_depth + side.extra - (steps - side.poppers);
    return shared_end + side_size <= 8 * block->size;
}

#endif
