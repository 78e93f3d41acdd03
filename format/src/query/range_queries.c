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

/* Answers what the directory can answer alone, and sorts the rest by what they need. */
INLINE void triage(reading *in, range_group *restrict group, range_list *restrict in_block,
                   range_list *restrict across) {
    unsigned block_log = in->index->shape.block_log, span_log = entry_span_log(in->index, 0);
    size_t in_block_count = 0, across_count = 0;
    for (size_t i = 0; i < group->count; i++) {
        uint64_t start = group->starts[i], last = group->lasts[i];
        if ((last - start) >> span_log) {
            add_if(across, &across_count, i,
                   !cover_with_entries(in, start, last, &group->found[i]));
        } else {
            bool crosses = (start ^ last) >> block_log;
            add_if(across, &across_count, i, crosses);
            add_if(in_block, &in_block_count, i, !crosses);
            prefetch_leaf(in, start);
        }
    }
    in_block->count = in_block_count;
    across->count = across_count;
}

INLINE extreme finish_in_block(reading *in, uint64_t start, uint64_t last,
                               const block_lookup *lookup) {
    if (UNLIKELY(!lookup->present)) return NO_EXTREME;
    if (lookup->least.position - start <= last - start) return lookup->least;
    return decode_range(in, &lookup->block, start, last);
}

INLINE void search_in_blocks(reading *in, range_group *group, const range_list *list) {
    block_lookup ring[RING_LENGTH];
    size_t count = list->count, delay = pipeline_delay(in, count);
    const uint32_t *numbers = list->numbers;
    PIPELINE(count, delay,
             look_up_chunk(in, group->starts[numbers[j]], !delay, &ring[j % RING_LENGTH]),
             look_up_block(in, group->starts[numbers[j]], &ring[j % RING_LENGTH]),
             group->found[numbers[j]] = finish_in_block(
                 in, group->starts[numbers[j]], group->lasts[numbers[j]], &ring[j % RING_LENGTH]))
}

INLINE void start_search(reading *in, const range_group *group, size_t i, extreme_search *search) {
    search->start = group->starts[i];
    search->last = group->lasts[i];
    search_directory(in, search);
    if (search->left.open) prefetch_table(in, search->left.place);
    if (search->right.open) prefetch_table(in, search->right.place);
}

INLINE void continue_search(instruction_set isa, reading *in, extreme_search *search) {
    if (is_settled(search)) return;
    search_chunks(isa, in, search);
    if (search->left.open) prefetch_block(&search->left.block);
    if (search->right.open) prefetch_block(&search->right.block);
}

INLINE void search_across_blocks(instruction_set isa, reading *in, range_group *group,
                                 const range_list *list) {
    extreme_search ring[RING_LENGTH];
    size_t count = list->count, delay = pipeline_delay(in, count);
    PIPELINE(count, delay, start_search(in, group, list->numbers[j], &ring[j % RING_LENGTH]),
             continue_search(isa, in, &ring[j % RING_LENGTH]),
             group->found[list->numbers[j]] = search_blocks(in, &ring[j % RING_LENGTH]))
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
    }
FOR_EACH_PATH(DEFINE_SEARCHES)

static void search_group(reading *in, range_group *group) {
    instruction_set isa = in->index->isa;
    range_list in_block, across;
    FOR_PATH(triage, isa)(in, group, &in_block, &across);
    if (in_block.count) FOR_PATH(search_in_blocks, isa)(in, group, &in_block);
    if (across.count) FOR_PATH(search_across_blocks, isa)(in, group, &across);
}

extreme nsvi_range_extreme(reading *in, uint64_t start, uint64_t stop) {
    range_group group;
    group.count = 1;
    group.starts[0] = start;
    group.lasts[0] = stop - 1;
    search_group(in, &group);
    return group.found[0];
}

/* Stands for q in a query that counts the ties. */
#define COUNT_TIES 0

typedef struct {
    size_t count;
    const int64_t *starts, *stops, *qs;
    int64_t default_q, *answers;
} range_batch;

static void reject_zero_q(reading *in, size_t query) {
    in->status = nsvi_fail(in->error, NSV_ERROR_ARGUMENT,
                           "q must not be 0: 1 is the leftmost extreme and -1 the rightmost");
    if (in->error) in->error->query = query;
}

static int64_t answer_with_ties(reading *in, extreme leftmost, uint64_t stop, int64_t q) {
    if (leftmost.key == EMPTY_KEY) return q == COUNT_TIES ? 0 : -1;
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
            batch.answers[i] = answer_with_ties(in, NO_EXTREME, 0, batch.default_q);
            continue;
        }
        group.starts[count] = (uint64_t)start;
        group.lasts[count] = (uint64_t)stop - 1;
        answers[count++] = batch.answers + i;
    }
    group.count = count;
    search_group(in, &group);
    for (size_t i = 0; i < count; i++)
        *answers[i] = LIKELY(qs[i] == 1 && group.found[i].key != EMPTY_KEY)
                          ? (int64_t)group.found[i].position
                          : answer_with_ties(in, group.found[i], group.lasts[i] + 1, qs[i]);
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

nsv_status nsv_extreme(const nsv_index *index, nsv_side side, int64_t start, int64_t stop,
                       int64_t q, int64_t *answer, nsv_error *error) {
    return nsv_extreme_batch(index, side, 1, &start, &stop, &q, answer, error);
}

nsv_status nsv_count(const nsv_index *index, nsv_side side, int64_t start, int64_t stop,
                     int64_t *answer, nsv_error *error) {
    return nsv_count_batch(index, side, 1, &start, &stop, answer, error);
}
