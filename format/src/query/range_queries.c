/* The public range queries, singly and in batches. */
#include "extreme_search.h"

/* Ranges that are not empty, and once searched their leftmost extremes. */
typedef struct {
    size_t count;
    uint64_t starts[GROUP_LENGTH], lasts[GROUP_LENGTH];
    extreme found[GROUP_LENGTH];
} range_group;

/* Some of the ranges of a group. */
typedef struct {
    size_t count;
    uint32_t numbers[GROUP_LENGTH + 1];
} range_list;

INLINE void add_if(range_list *list, size_t *count, size_t number, bool condition) {
    list->numbers[*count] = (uint32_t)number;
    *count += condition;
}

/* Answers what the directory can answer alone, and sorts the rest by what they need. A try that
 * fails only adds to a list, so no branch hangs on its outcome. */
INLINE void triage(reading *in, range_group *restrict group, range_list *restrict in_block,
                   range_list *restrict across) {
    unsigned block_log = in->index->shape.block_log, span_log = entry_span_log(in->index, 0);
    range_list missed, wide;
    size_t missed_count = 0, in_block_count = 0, across_count = 0, wide_count = 0;
    for (size_t i = 0; i < group->count; i++) {
        uint64_t start = group->starts[i], last = group->lasts[i];
        if (spans_upper_entries(in, start, last)) {
            add_if(&missed, &missed_count, i,
                   !cover_with_entries(in, 1, start, last, &group->found[i]));
        } else if ((last - start) >> span_log) {
            add_if(&wide, &wide_count, i, true);
        } else {
            bool crosses = (start ^ last) >> block_log;
            add_if(across, &across_count, i, crosses);
            add_if(in_block, &in_block_count, i, !crosses);
            prefetch_leaf(in, start);
        }
    }
    for (size_t j = 0; j < missed_count; j++) {
        size_t i = missed.numbers[j];
        add_if(&wide, &wide_count, i,
               !cover_with_tie(in, group->starts[i], group->lasts[i], &group->found[i]));
    }
    for (size_t j = 0; j < wide_count; j++) {
        prefetch_leaf(in, group->starts[wide.numbers[j]]);
        prefetch_leaf(in, group->lasts[wide.numbers[j]]);
    }
    for (size_t j = 0; j < wide_count; j++) {
        size_t i = wide.numbers[j];
        add_if(across, &across_count, i,
               !cover_with_entries(in, 0, group->starts[i], group->lasts[i], &group->found[i]));
    }
    in_block->count = in_block_count;
    across->count = across_count;
}

INLINE extreme finish_in_block(reading *in, uint64_t start, uint64_t last,
                               const block_lookup *lookup) {
    if (UNLIKELY(!lookup->present)) return NO_EXTREME;
    if (lookup->least.position - start <= last - start) return lookup->least;
    return decode_rest(in, &lookup->block, lookup->least, start, last);
}

INLINE void search_in_blocks(reading *in, range_group *group, const range_list *list) {
    block_lookup ring[RING_LENGTH];
    size_t count = list->count, delay = pipeline_delay(in, count);
    const uint32_t *numbers = list->numbers;
    PIPELINE(count, delay,
             look_up_chunk(in, group->starts[numbers[j]], false, &ring[j % RING_LENGTH]),
             look_up_block(in, group->starts[numbers[j]], &ring[j % RING_LENGTH]),
             group->found[numbers[j]] = finish_in_block(
                 in, group->starts[numbers[j]], group->lasts[numbers[j]], &ring[j % RING_LENGTH]))
}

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

INLINE void search_across_blocks(instruction_set isa, reading *in, range_group *group,
                                 const range_list *list) {
    extreme_search ring[RING_LENGTH];
    size_t count = list->count, delay = pipeline_delay(in, count);
    PIPELINE(count, delay,
             start_search(in, group->starts[list->numbers[j]], group->lasts[list->numbers[j]],
                          &ring[j % RING_LENGTH]),
             continue_search(isa, in, &ring[j % RING_LENGTH]),
             group->found[list->numbers[j]] = search_blocks(in, &ring[j % RING_LENGTH]))
}

INLINE extreme lone_in_block(reading *in, uint64_t start, uint64_t last) {
    block_lookup lookup;
    look_up_chunk(in, start, true, &lookup);
    look_up_block(in, start, &lookup);
    return finish_in_block(in, start, last, &lookup);
}

INLINE extreme lone_across_blocks(instruction_set isa, reading *in, uint64_t start, uint64_t last) {
    extreme_search search;
    if (!((last - start) >> entry_span_log(in->index, 0))) {
        prefetch_likely_page(in->index, start);
        prefetch_likely_page(in->index, last);
    } else if (cover_with_entries(in, 0, start, last, &search.middle)) {
        return search.middle;
    }
    start_search(in, start, last, &search);
    if (search.left.open) prefetch_likely_block(in, search.left.place, start);
    if (search.right.open)
        prefetch_likely_block(in, search.right.place, last);
    else if (!((start ^ last) >> entry_span_log(in->index, 0)))
        prefetch_likely_block(in, search.left.place, last);
    continue_search(isa, in, &search);
    return search_blocks(in, &search);
}

/* Apart, each loop keeps its variables in registers. */
#define DEFINE_SEARCHES(suffix, isa, attributes)                                                   \
    attributes static void triage_##suffix(reading *in, range_group *group, range_list *in_block,  \
                                           range_list *across) {                                   \
        triage(in, group, in_block, across);                                                       \
    }                                                                                              \
    attributes static void search_in_blocks_##suffix(reading *in, range_group *group,              \
                                                     const range_list *list) {                     \
        search_in_blocks(in, group, list);                                                         \
    }                                                                                              \
    attributes static void search_across_blocks_##suffix(reading *in, range_group *group,          \
                                                         const range_list *list) {                 \
        search_across_blocks(isa, in, group, list);                                                \
    }                                                                                              \
    attributes static extreme lone_in_block_##suffix(reading *in, uint64_t start, uint64_t last) { \
        return lone_in_block(in, start, last);                                                     \
    }                                                                                              \
    attributes static extreme lone_across_blocks_##suffix(reading *in, uint64_t start,             \
                                                          uint64_t last) {                         \
        return lone_across_blocks(isa, in, start, last);                                           \
    }
FOR_EACH_PATH(DEFINE_SEARCHES)

static void search_group(reading *in, range_group *group) {
    instruction_set isa = in->index->isa;
    range_list in_block, across;
    FOR_PATH(triage, isa)(in, group, &in_block, &across);
    if (in_block.count) FOR_PATH(search_in_blocks, isa)(in, group, &in_block);
    if (across.count) FOR_PATH(search_across_blocks, isa)(in, group, &across);
}

/* The steps of a group, without its lists and its pipeline. */
INLINE extreme lone_extreme(instruction_set isa, reading *in, uint64_t start, uint64_t last) {
    extreme found;
    if (spans_upper_entries(in, start, last) &&
        (cover_with_entries(in, 1, start, last, &found) || cover_with_tie(in, start, last, &found)))
        return found;
    return (start ^ last) >> in->index->shape.block_log
               ? FOR_PATH(lone_across_blocks, isa)(in, start, last)
               : FOR_PATH(lone_in_block, isa)(in, start, last);
}

extreme nsvi_range_extreme(reading *in, uint64_t start, uint64_t stop) {
    return lone_extreme(in->index->isa, in, start, stop - 1);
}

/* Stands for q in a query that counts the ties. */
#define COUNT_TIES 0

typedef struct {
    size_t count;
    const int64_t *starts, *stops, *qs;
    int64_t default_q, *answers;
} range_batch;

static nsv_status reject_zero_q(reading *in, size_t query) {
    in->status = nsvi_fail(in->error, NSV_ERROR_ARGUMENT,
                           "q must not be 0: 1 is the leftmost extreme and -1 the rightmost");
    if (in->error) in->error->query = query;
    return in->status;
}

INLINE int64_t answer_for(reading *in, extreme leftmost, uint64_t stop, int64_t q) {
    if (leftmost.key == EMPTY_KEY) return q == COUNT_TIES ? 0 : -1;
    if (LIKELY(q == 1)) return (int64_t)leftmost.position;
    return (int64_t)(q == COUNT_TIES ? nsvi_count_ties(in, leftmost, stop)
                                     : nsvi_select_tie(in, leftmost, stop, q));
}

/* Answers the queries from `first` up to `end`. */
static void answer_group(reading *in, range_batch batch, size_t first, size_t end) {
    range_group group;
    int64_t *answers[GROUP_LENGTH], qs[GROUP_LENGTH];
    size_t count = 0;
    for (size_t i = first; i < end; i++) {
        int64_t start = read_once(batch.starts + i), stop = read_once(batch.stops + i);
        if (!accept_range(in, i, start, stop)) return;
        qs[count] = batch.default_q;
        if (UNLIKELY(batch.qs) && !(qs[count] = read_once(batch.qs + i))) {
            reject_zero_q(in, i);
            return;
        }
        if (UNLIKELY(start == stop)) {
            batch.answers[i] = answer_for(in, NO_EXTREME, 0, batch.default_q);
            continue;
        }
        group.starts[count] = (uint64_t)start;
        group.lasts[count] = (uint64_t)stop - 1;
        answers[count++] = batch.answers + i;
    }
    group.count = count;
    search_group(in, &group);
    for (size_t i = 0; i < count; i++)
        *answers[i] = answer_for(in, group.found[i], group.lasts[i] + 1, qs[i]);
}

static nsv_status run_batch(const nsv_index *index, nsv_side side, range_batch batch,
                            nsv_error *error) {
    reading in;
    nsv_status status = nsvi_start_reading(&in, index, side, error);
    if (status) return status;
    if (batch.count && !(batch.starts && batch.stops && batch.answers)) return null_argument(error);
    for (size_t first = 0, done; first < batch.count && !in.status; first += done) {
        size_t left = batch.count - first;
        done = batch.qs || batch.default_q != 1
                   ? 0
                   : nsvi_clustered_extremes(&in, left, batch.starts + first, batch.stops + first,
                                             batch.answers + first);
        if (done) continue;
        done = (size_t)min64(left, GROUP_LENGTH);
        answer_group(&in, batch, first, first + done);
    }
    return nsvi_finish_reading(&in);
}

nsv_status nsv_extreme_batch(const nsv_index *index, nsv_side side, size_t count,
                             const int64_t *starts, const int64_t *stops, const int64_t *qs,
                             int64_t *answers, nsv_error *error) {
    return run_batch(index, side, (range_batch){count, starts, stops, qs, 1, answers}, error);
}

nsv_status nsv_count_batch(const nsv_index *index, nsv_side side, size_t count,
                           const int64_t *starts, const int64_t *stops, int64_t *answers,
                           nsv_error *error) {
    return run_batch(index, side, (range_batch){count, starts, stops, NULL, COUNT_TIES, answers},
                     error);
}

/* For one query: its ties are counted if `counting`, and else the q-th is found. */
INLINE nsv_status run_lone(instruction_set isa, const nsv_index *index, nsv_side side,
                           int64_t start, int64_t stop, int64_t q, bool counting, int64_t *answer,
                           nsv_error *error) {
    reading in;
    nsv_status status = nsvi_start_reading(&in, index, side, error);
    if (status) return status;
    if (!answer) return null_argument(error);
    if (!accept_range(&in, 0, start, stop)) return in.status;
    if (!counting && !q) return reject_zero_q(&in, 0);
    extreme found =
        start < stop ? lone_extreme(isa, &in, (uint64_t)start, (uint64_t)stop - 1) : NO_EXTREME;
    *answer = answer_for(&in, found, (uint64_t)stop, q);
    return nsvi_finish_reading(&in);
}

#define DEFINE_LONE(suffix, isa, attributes)                                                       \
    attributes static nsv_status run_lone_##suffix(const nsv_index *index, nsv_side side,          \
                                                   int64_t start, int64_t stop, int64_t q,         \
                                                   int64_t *answer, nsv_error *error) {            \
        return run_lone(isa, index, side, start, stop, q, false, answer, error);                   \
    }
FOR_EACH_PATH(DEFINE_LONE)

nsv_status nsv_extreme(const nsv_index *index, nsv_side side, int64_t start, int64_t stop,
                       int64_t q, int64_t *answer, nsv_error *error) {
    if (!index) return null_argument(error);
    return FOR_PATH(run_lone, index->isa)(index, side, start, stop, q, answer, error);
}

nsv_status nsv_count(const nsv_index *index, nsv_side side, int64_t start, int64_t stop,
                     int64_t *answer, nsv_error *error) {
    if (!index) return null_argument(error);
    return run_lone(index->isa, index, side, start, stop, COUNT_TIES, true, answer, error);
}
