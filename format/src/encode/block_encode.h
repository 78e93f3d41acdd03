/* From the steps of a block to its bytes (SPEC.md section 5). */
#ifndef NSV_BLOCK_ENCODE_H
#define NSV_BLOCK_ENCODE_H

#include "block_summary.h"
#include "stream_writers.h"

/* The elements that pop at least once, twice and three times on a side, repeats aside. */
typedef struct {
    side_steps steps;
    uint64_t poppers[BLOCK_WORDS], twice[BLOCK_WORDS], thrice[BLOCK_WORDS], red[BLOCK_WORDS];
    side_fields fields;
    side_layout layout;
} side_plan;

typedef struct {
    uint64_t repeat_mask[BLOCK_WORDS], step_mask[BLOCK_WORDS];
    uint32_t length, present, words, repeats, side_count;
    bool direct;
    side_plan sides[2];
} block_plan;

/* What a block adds to the directory, on one side. */
typedef struct {
    summary least;
    uint64_t depth;
} side_result;

INLINE uint64_t total_pops(instruction_set isa, side_steps side, bool *saturated) {
    uint8_t largest = 0;
    for (uint32_t i = 0; i < side.count; i++)
        largest = side.codes[i] > largest ? side.codes[i] : largest;
    *saturated = largest >= 2 * MANY_POPS;
    if (LIKELY(!*saturated)) return sum_of_halves(isa, side.codes, side.count);
    uint64_t exact = 0;
    for (uint32_t i = 0; i < side.count; i++) exact += pops_at(side.codes, side.many_pops, i);
    return exact;
}

INLINE void survey_side(instruction_set isa, block_plan *plan, side_plan *side,
                        side_result *result) {
    bool saturated;
    uint64_t pops = total_pops(isa, side->steps, &saturated);
    result->least = summarize_side(isa, side->steps, pops, saturated, result->depth);
    result->depth += side->steps.count - pops;

    uint32_t poppers = 0, colored = 0, blues = 0, repeats = 0;
    for (uint32_t w = 0; w < plan->words; w++) {
        const uint8_t *codes = side->steps.codes + 64 * w;
        uint64_t present = first_bits(plan->present - 64 * w);
        uint64_t blue = lanes_with_bit(isa, codes, 0) & present;
        uint64_t twice = ~lanes_below(isa, codes, 4) & present, repeat = blue & ~twice;
        plan->repeat_mask[w] = repeat;
        plan->step_mask[w] = present & ~repeat;
        side->poppers[w] = ~lanes_below(isa, codes, 2) & present & ~repeat;
        side->twice[w] = twice;
        side->thrice[w] = ~lanes_below(isa, codes, 6) & present;
        side->red[w] = ~blue;
        poppers += count_ones(isa, side->poppers[w]);
        colored += count_ones(isa, twice);
        blues += count_ones(isa, blue & twice);
        repeats += count_ones(isa, repeat);
    }
    plan->repeats = repeats;
    side->fields =
        (side_fields){pops - poppers - repeats, poppers, blues, blues ? colored : 0, false};
}

/* The bytes of a one-sided block that depend on its encoding; `shared_bits` are those of M. */
INLINE uint32_t one_sided_size(const block_plan *plan, side_fields side, bool direct,
                               uint32_t shared_bits) {
    uint32_t repeats = direct ? 0 : plan->repeats, steps = plan->present - repeats;
    side_layout streams = lay_out_side(side, steps, false);
    uint32_t fields = (uint32_t)(!!repeats + !!side.poppers + (direct ? 1 : 2) * !!side.blues);
    uint32_t bits = shared_bits + lay_out_bitmap(plan->present, repeats).size +
                    (side.ternary ? 0 : lay_out_bitmap(steps, side.poppers).size) +
                    streams.code_size + streams.colors.size;
    return 2 * fields + streams.trit_bytes + (bits + 7) / 8;
}

INLINE void choose_one_sided(block_plan *plan, uint32_t shared_bits) {
    side_plan *side = &plan->sides[0];
    side_fields factored = side->fields, direct = factored, ternary = factored;
    direct.poppers += plan->repeats;
    direct.blues += plan->repeats;
    direct.colored = direct.poppers;
    ternary.ternary = true;
    uint32_t direct_size = one_sided_size(plan, direct, true, shared_bits);
    uint32_t factored_size = one_sided_size(plan, factored, false, shared_bits);
    uint32_t ternary_size =
        needs_shift(ternary) ? UINT32_MAX : one_sided_size(plan, ternary, false, shared_bits);
    if (direct_size > min32(factored_size, ternary_size)) {
        side->fields.ternary = ternary_size < factored_size;
        return;
    }
    plan->direct = true;
    plan->repeats = 0;
    side->fields = direct;
    for (uint32_t w = 0; w < plan->words; w++) {
        side->poppers[w] |= plan->repeat_mask[w];
        plan->step_mask[w] |= plan->repeat_mask[w];
    }
}

INLINE bool prefers_trits(side_fields side) {
    return !needs_shift(side) && side.poppers + lay_out_side(side, 0, true).colors.size >
                                     8 * bytes_for_trits(side.poppers);
}

INLINE uint8_t *put_block_header(const block_plan *plan, uint8_t *out) {
    uint64_t fields[FIELD_COUNT] = {plan->length - plan->present, plan->repeats,
                                    plan->sides[0].fields.poppers};
    uint32_t flags = (uint32_t)plan->direct << FLAG_DIRECT;
    for (unsigned slot = 0; slot < plan->side_count; slot++) {
        side_fields side = plan->sides[slot].fields;
        fields[FLAG_EXTRA + SIDE_FIELDS * slot] = side.extra & UINT16_MAX;
        fields[FLAG_BLUES + SIDE_FIELDS * slot] = side.blues;
        fields[FLAG_COLORED + SIDE_FIELDS * slot] = plan->direct ? 0 : side.colored;
        flags |= (uint32_t)side.ternary << (FLAG_TERNARY + slot);
    }
    uint8_t *next = out + 2;
    for (unsigned flag = 0; flag < FIELD_COUNT; flag++) {
        if (!fields[flag]) continue;
        flags |= 1u << flag;
        store_le(next, fields[flag], 2);
        next += 2;
    }
    for (unsigned slot = 0; slot < plan->side_count; slot++) {
        if (plan->sides[slot].fields.extra <= UINT16_MAX) continue;
        flags |= 1u << (FLAG_LONG_EXTRA + slot);
        store_le(next, plan->sides[slot].fields.extra >> 16, LONG_EXTRA_SIZE);
        next += LONG_EXTRA_SIZE;
    }
    store_le(out, flags, 2);
    return next;
}

INLINE void put_side(instruction_set isa, bit_writer *writer, const block_plan *plan,
                     const side_plan *side) {
    pops_form form = side->layout.form;
    if (form == FORM_SHIFTED)
        put_shifted_side(writer, side->steps, side->poppers, side->fields.poppers,
                         side->layout.shift);
    else if (form != FORM_UNARY)
        put_unary_pops(writer, side->steps, form == FORM_TERNARY ? side->thrice : side->twice,
                       form == FORM_TERNARY ? 3 : 2);
    else if (side->fields.extra)
        put_unary_side(isa, writer, side->steps, side->poppers, plan->direct);
    put_bitmap(isa, writer, side->layout.colors, side->red,
               plan->direct ? side->poppers : side->twice, plan->words);
}

INLINE uint64_t all_pops(const block_plan *plan, const side_plan *side) {
    return side->fields.poppers + side->fields.extra + plan->repeats;
}

INLINE bool can_be_plain(const block_plan *plan) {
    for (unsigned slot = 0; slot < plan->side_count; slot++)
        if (all_pops(plan, &plan->sides[slot]) > PLAIN_POPS_LIMIT * plan->length) return false;
    return plan->present == plan->length;
}

/* The bits of `words` past the block's length are zero. */
INLINE uint8_t *put_plane(const block_plan *plan, const uint64_t *words, uint8_t *out) {
    for (uint32_t w = 0; w < plan->words; w++) store64(out + 8 * w, words[w]);
    return out + (plan->length + 7) / 8;
}

INLINE uint8_t *put_plain_block(instruction_set isa, block_plan *plan, uint8_t *out) {
    uint64_t reds[BLOCK_WORDS];
    const side_plan *first = plan->sides, *last = first + plan->side_count - 1;
    for (uint32_t w = 0; w < plan->words; w++)
        reds[w] = (first->poppers[w] & first->red[w]) | (last->poppers[w] & last->red[w]);
    store_le(out, 1u << FLAG_PLAIN, PLAIN_HEADER_SIZE);
    uint8_t *next = out + PLAIN_HEADER_SIZE;
    for (unsigned slot = 0; slot < plan->side_count; slot++) {
        side_plan *side = &plan->sides[slot];
        store_le(out + 2 + 2 * slot, all_pops(plan, side), 2);
        for (uint32_t w = 0; w < plan->words; w++) side->poppers[w] |= plan->repeat_mask[w];
        bit_writer writer = {put_plane(plan, side->poppers, next), 0, 0};
        put_unary_side(isa, &writer, side->steps, side->poppers, true);
        put_bits(&writer, 0, -writer.pending_count & 7);
        next = slot ? writer.next : put_plane(plan, reds, writer.next);
    }
    return next;
}

INLINE uint64_t position_of_present(instruction_set isa, const uint64_t *missing, uint64_t index) {
    uint64_t word = 0;
    while (index >= count_ones(isa, ~missing[word])) index -= count_ones(isa, ~missing[word++]);
    return 64 * word + lowest_bit(deposit(isa, (uint64_t)1 << index, ~missing[word]));
}

INLINE void fill_mask(uint64_t *mask, uint32_t count) {
    memset(mask, 0xFF, count / 64 * sizeof *mask);
    if (count % 64) mask[count / 64] = low_mask(count % 64);
}

/* Encodes the block at the front of `steps` and moves past it. Returns its size. The depths of
 * `results` go from those before the block to those after it. */
INLINE uint32_t encode_block(instruction_set isa, layout shape, step_arrays *steps, uint32_t length,
                             uint8_t *out, side_result results[2]) {
    unsigned side_count = shape.side_count;
    block_plan plan;
    uint64_t all[BLOCK_WORDS], missing_mask[BLOCK_WORDS];
    plan.length = plan.present = length;
    fill_mask(all, length);
    if (steps->missing) {
        for (uint32_t at = 0; at < length; at += 64) {
            missing_mask[at / 64] = lanes_with_bit(isa, steps->missing + at, 0) & all[at / 64];
            plan.present -= count_ones(isa, missing_mask[at / 64]);
        }
        steps->missing += length;
    }
    results[0].least = results[1].least = EMPTY_SUMMARY;
    if (!plan.present) return 0;
    plan.words = (plan.present + 63) / 64;
    plan.side_count = side_count;
    plan.direct = false;
    plan.repeats = plan.sides[0].fields.poppers = 0;
    bitmap_layout missing = lay_out_bitmap(length, length - plan.present);

    for (unsigned slot = 0; slot < side_count; slot++) {
        side_plan *side = &plan.sides[slot];
        side->steps = (side_steps){steps->codes[slot], steps->many_pops[slot], plan.present};
        steps->codes[slot] += plan.present;
        steps->many_pops[slot] += plan.present;
        survey_side(isa, &plan, side, &results[slot]);
        if (missing.ones)
            results[slot].least.position =
                position_of_present(isa, missing_mask, results[slot].least.position);
    }
    if (shape.fast && can_be_plain(&plan))
        return (uint32_t)(put_plain_block(isa, &plan, out) - out);

    for (side_plan *side = plan.sides; side < plan.sides + side_count; side++) {
        if (side_count == 2)
            side->fields.ternary = prefers_trits(side->fields);
        else
            choose_one_sided(&plan, missing.size);
        side->layout = lay_out_side(side->fields, plan.present - plan.repeats, side_count == 2);
    }

    bit_writer writer = {put_block_header(&plan, out), 0, 0};
    for (side_plan *side = plan.sides; side < plan.sides + side_count; side++) {
        if (side->layout.form == FORM_TERNARY)
            put_trits(isa, &writer, side->poppers, side->twice, side->thrice, plan.words);
        else if (side->layout.form == FORM_FACTORED_TERNARY)
            put_trits(isa, &writer, plan.step_mask, side->poppers, side->twice, plan.words);
    }
    put_bitmap(isa, &writer, missing, missing_mask, all, (length + 63) / 64);
    fill_mask(all, plan.present);
    put_bitmap(isa, &writer, lay_out_bitmap(plan.present, plan.repeats), plan.repeat_mask, all,
               plan.words);
    if (plan.sides[0].layout.form != FORM_FACTORED_TERNARY)
        put_bitmap(isa, &writer,
                   lay_out_bitmap(plan.present - plan.repeats, plan.sides[0].fields.poppers),
                   plan.sides[0].poppers, plan.step_mask, plan.words);
    for (unsigned slot = 0; slot < side_count; slot++) {
        put_side(isa, &writer, &plan, &plan.sides[slot]);
        uint32_t rest = slot + 1 < side_count
                            ? plan.sides[1].layout.code_size + plan.sides[1].layout.colors.size
                            : 0;
        put_bits(&writer, 0, -(writer.pending_count + rest) & 7);
    }
    return (uint32_t)(writer.next - out);
}

#endif
