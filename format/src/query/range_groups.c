/* The leftmost extremes of many ranges at once: sorted by what they need, and then pipelined. */
#include "extreme_search.h"

/* Some of the ranges of a group. */
typedef struct {
    size_t count;
    uint32_t numbers[GROUP_LENGTH + 1];
} range_list;

/* What each range needs next. A try that fails adds to a list, mostly without a branch. */
typedef struct {
    range_list missed, wide, across, in_block;
} range_lists;

INLINE void add_if(range_list *list, size_t *count, size_t number, bool condition) {
    list->numbers[*count] = (uint32_t)number;
    *count += condition;
}

/* Copies the good ranges, answers what the upper directory can answer alone, and lists the rest. */
INLINE size_t triage(reading *in, size_t count, const int64_t *starts, const int64_t *stops,
                     range_group *restrict group, range_lists *restrict lists) {
    unsigned block_log = in->index->shape.block_log, span_log = entry_span_log(in->index, 0);
    size_t missed = 0, wide = 0, across = 0, in_block = 0, i = 0;
    for (; i < count; i++) {
        uint64_t start = group->starts[i] = (uint64_t)read_once(starts + i);
        uint64_t last = group->lasts[i] = (uint64_t)read_once(stops + i) - 1;
        if (UNLIKELY(start > last || last >= in->index->length)) {
            if (start != last + 1 || start > in->index->length) break;
            group->found[i] = NO_EXTREME;
        } else if (spans_upper_entries(in, start, last)) {
            add_if(&lists->missed, &missed, i,
                   !cover_with_entries(in, 1, start, last, &group->found[i]));
        } else if ((last - start) >> span_log) {
            add_if(&lists->wide, &wide, i, true);
        } else {
            bool crosses = (start ^ last) >> block_log;
            add_if(&lists->across, &across, i, crosses);
            add_if(&lists->in_block, &in_block, i, !crosses);
            prefetch_leaf(in, start);
        }
    }
    lists->missed.count = missed;
    lists->wide.count = wide;
    lists->across.count = across;
    lists->in_block.count = in_block;
    return i;
}

INLINE void search_leaves(reading *in, range_group *restrict group, range_lists *restrict lists) {
    size_t wide = lists->wide.count, across = lists->across.count;
    for (size_t j = 0; j < lists->missed.count; j++) {
        size_t i = lists->missed.numbers[j];
        uint64_t start = group->starts[i];
        if (cover_with_first_leaves(in, start, group->lasts[i], &group->found[i])) continue;
        /* The other leaves cannot change an extreme that is in the first. */
        bool is_before = group->found[i].position < start;
        add_if(&lists->wide, &wide, i, !is_before);
        add_if(&lists->across, &across, i, is_before);
    }
    for (size_t j = 0; j < wide; j++) {
        prefetch_leaf(in, group->starts[lists->wide.numbers[j]]);
        prefetch_leaf(in, group->lasts[lists->wide.numbers[j]]);
    }
    for (size_t j = 0; j < wide; j++) {
        size_t i = lists->wide.numbers[j];
        add_if(&lists->across, &across, i,
               !cover_with_entries(in, 0, group->starts[i], group->lasts[i], &group->found[i]));
    }
    lists->across.count = across;
}

INLINE void search_in_blocks(reading *in, range_group *group, const range_list *list) {
    block_lookup ring[RING_LENGTH];
    size_t count = list->count;
    const uint32_t *numbers = list->numbers;
    PIPELINE(count, look_up_chunk(in, group->starts[numbers[j]], false, &ring[j % RING_LENGTH]),
             look_up_block(in, group->starts[numbers[j]], &ring[j % RING_LENGTH]),
             group->found[numbers[j]] = finish_in_block(
                 in, group->starts[numbers[j]], group->lasts[numbers[j]], &ring[j % RING_LENGTH]))
}

INLINE void search_across_blocks(instruction_set isa, reading *in, range_group *group,
                                 const range_list *list) {
    extreme_search ring[RING_LENGTH];
    size_t count = list->count;
    PIPELINE(count,
             start_search(in, group->starts[list->numbers[j]], group->lasts[list->numbers[j]],
                          &ring[j % RING_LENGTH]),
             continue_search(isa, in, &ring[j % RING_LENGTH]),
             group->found[list->numbers[j]] = search_blocks(in, &ring[j % RING_LENGTH]))
}

/* Apart, each loop keeps its variables in registers. */
#define DEFINE_STEPS(suffix, isa, attributes)                                                      \
    attributes static size_t triage_##suffix(reading *in, size_t count, const int64_t *starts,     \
                                             const int64_t *stops, range_group *group,             \
                                             range_lists *lists) {                                 \
        return triage(in, count, starts, stops, group, lists);                                     \
    }                                                                                              \
    attributes static void search_leaves_##suffix(reading *in, range_group *group,                 \
                                                  range_lists *lists) {                            \
        search_leaves(in, group, lists);                                                           \
    }                                                                                              \
    attributes static void search_in_blocks_##suffix(reading *in, range_group *group,              \
                                                     const range_list *list) {                     \
        search_in_blocks(in, group, list);                                                         \
    }                                                                                              \
    attributes static void search_across_blocks_##suffix(reading *in, range_group *group,          \
                                                         const range_list *list) {                 \
        search_across_blocks(isa, in, group, list);                                                \
    }
FOR_EACH_PATH(DEFINE_STEPS)

size_t nsvi_search_group(reading *in, size_t count, const int64_t *starts, const int64_t *stops,
                         range_group *group) {
    instruction_set isa = in->index->isa;
    range_lists lists;
    count = FOR_PATH(triage, isa)(in, count, starts, stops, group, &lists);
    FOR_PATH(search_leaves, isa)(in, group, &lists);
    if (lists.in_block.count) FOR_PATH(search_in_blocks, isa)(in, group, &lists.in_block);
    if (lists.across.count) FOR_PATH(search_across_blocks, isa)(in, group, &lists.across);
    return count;
}
