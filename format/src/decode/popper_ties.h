/* Going through the ties of a range in a USUAL block without decoding its tiles. A tie is a popper
 * at the extreme's depth, or the range's first element, or a repeat that follows either. */
#ifndef NSV_POPPER_TIES_H
#define NSV_POPPER_TIES_H

#include "popper_search.h"

/* Where the repeats before `step` end, within the range. */
INLINE uint32_t start_of_step(instruction_set isa, const block_view *block,
                              const block_streams *streams, step_range *steps, uint32_t step,
                              uint32_t stop) {
    return step < steps->count
               ? min32(position_of_step(isa, block->bytes, streams, steps, steps->first + step),
                       stop)
               : stop;
}

/* As block_decoder's `ties`. False, with `search` unchanged, if tiles have to do it. */
INLINE bool meet_popper_ties(instruction_set isa, const block_view *block, uint32_t from,
                             uint32_t stop, key_search *search) {
    block_streams streams = {0};
    popper_range range = {0};
    popper_lists lists;
    /* Between no repeats and mostly repeats, finding each run would take longer. */
    if (!locate_streams(isa, BLOCK_USUAL, block, &streams) ||
        (streams.repeats.ones && !zero_is_rare(streams.repeats)) ||
        !list_range(isa, block, &streams, from, stop, &range, &lists))
        return false;
    step_range *steps = &range.steps;
    if (range.first_key < search->limit)
        meet_run(search, from,
                 start_of_step(isa, block, &streams, steps, !steps->starts_with_repeat, stop));
    int64_t depth = (int64_t)(search->limit - 1 - range.base_key) / 2;
    if (depth < -2 * MAX_LISTED_CODE || depth > MAX_LISTED) return true;
    for (uint32_t at = 0; at < lists.count && search->wanted; at += POPPER_GROUP) {
        uint32_t tied = differ_by(isa, lists.steps.at + at, lists.ends.at + at, (int)depth);
        if (!streams.repeats.ones && count_ones(isa, tied) < search->wanted) {
            search->wanted -= count_ones(isa, tied);
        } else if (!streams.repeats.ones) {
            search->position =
                from + lists.steps.at[at + select_one(isa, tied, (unsigned)search->wanted - 1)];
            search->wanted = 0;
        } else {
            for (; tied && search->wanted; tied &= tied - 1) {
                uint32_t step = lists.steps.at[at + lowest_bit(tied)];
                meet_run(search, start_of_step(isa, block, &streams, steps, step, stop),
                         start_of_step(isa, block, &streams, steps, step + 1, stop));
            }
        }
    }
    return true;
}

#endif
