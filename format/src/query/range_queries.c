/* The public range queries, singly and in batches. */
#include "extreme_search.h"

INLINE extreme lone_in_block(reading *in, uint64_t start, uint64_t last) {
    block_lookup lookup;
    look_up_chunk(in, start, true, &lookup);
    look_up_block(in, start, &lookup);
    return finish_in_block(in, start, last, &lookup);
}

INLINE extreme lone_across_blocks(instruction_set isa, reading *in, uint64_t start, uint64_t last) {
    extreme_search search;
    if (!((last - start) >> entry_span_log(in->index, 0)))
        prefetch_likely_page(in->index, last);
    else if (cover_with_entries(in, 0, start, last, &search.middle))
        return search.middle;
    start_search(in, start, last, &search);
    if (search.left.open) prefetch_likely_block(in, search.left.place, start);
    if (search.right.open)
        prefetch_likely_block(in, search.right.place, last);
    else if (!((start ^ last) >> entry_span_log(in->index, 0)))
        prefetch_likely_block(in, search.left.place, last);
    continue_search(isa, in, &search);
    return search_blocks(in, &search);
}

#define DEFINE_SEARCHES(suffix, isa, attributes)                                                   \
    attributes static extreme lone_in_block_##suffix(reading *in, uint64_t start, uint64_t last) { \
        return lone_in_block(in, start, last);                                                     \
    }                                                                                              \
    attributes static extreme lone_across_blocks_##suffix(reading *in, uint64_t start,             \
                                                          uint64_t last) {                         \
        return lone_across_blocks(isa, in, start, last);                                           \
    }
FOR_EACH_PATH(DEFINE_SEARCHES)

/* The steps of a group, without its lists and its pipeline. */
INLINE extreme lone_extreme(instruction_set isa, reading *in, uint64_t start, uint64_t last) {
    extreme found;
    if (spans_upper_entries(in, start, last) && (cover_with_entries(in, 1, start, last, &found) ||
                                                 cover_with_first_leaves(in, start, last, &found)))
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

static void reject_zero_q(reading *in, size_t query) {
    in->status = nsvi_fail(in->error, NSV_ERROR_ARGUMENT,
                           "q must not be 0: 1 is the leftmost extreme and -1 the rightmost");
    if (in->error) in->error->query = query;
}

INLINE int64_t answer_for(reading *in, extreme leftmost, uint64_t stop, int64_t q) {
    if (leftmost.key == EMPTY_KEY) return q == COUNT_TIES ? 0 : -1;
    if (LIKELY(q == 1)) return (int64_t)leftmost.position;
    return (int64_t)(q == COUNT_TIES ? nsvi_count_ties(in, leftmost, stop)
                                     : nsvi_select_tie(in, leftmost, stop, q));
}

/* For query number `query` of its batch: its ties are counted if `counting`, and else the q-th is
 * found. */
INLINE void answer_alone(instruction_set isa, reading *in, size_t query, int64_t start,
                         int64_t stop, int64_t q, bool counting, int64_t *answer) {
    if (!accept_range(in, query, start, stop)) return;
    if (UNLIKELY(!counting && !q)) {
        reject_zero_q(in, query);
        return;
    }
    extreme found = LIKELY(start < stop)
                        ? lone_extreme(isa, in, (uint64_t)start, (uint64_t)stop - 1)
                        : NO_EXTREME;
    *answer = answer_for(in, found, (uint64_t)stop, q);
}

INLINE bool wants_leftmost(range_batch batch) { return !batch.qs && batch.default_q == 1; }

/* Answers up to a group of queries from `first`, and stops before a bad one. Returns how many. */
static size_t answer_group(reading *in, range_batch batch, size_t first) {
    range_group group;
    size_t count = nsvi_search_group(in, (size_t)min64(batch.count - first, GROUP_LENGTH),
                                     batch.starts + first, batch.stops + first, &group);
    int64_t *answers = batch.answers + first;
    if (wants_leftmost(batch)) {
        for (size_t i = 0; i < count; i++) answers[i] = position_or_none(group.found[i]);
        return count;
    }
    for (size_t i = 0; i < count; i++) {
        int64_t q = batch.qs ? read_once(batch.qs + first + i) : batch.default_q;
        if (batch.qs && !q) return i;
        answers[i] = answer_for(in, group.found[i], group.lasts[i] + 1, q);
    }
    return count;
}

static nsv_status run_batch(const nsv_index *index, nsv_side side, range_batch batch,
                            nsv_error *error) {
    reading in;
    nsv_status status = nsvi_start_reading(&in, index, side, error);
    if (status) return status;
    if (batch.count && !(batch.starts && batch.stops && batch.answers)) return null_argument(error);
    for (size_t i = 0, done; i < batch.count && !in.status; i += done) {
        done = wants_leftmost(batch)
                   ? nsvi_clustered_extremes(&in, batch.count - i, batch.starts + i,
                                             batch.stops + i, batch.answers + i)
                   : 0;
        if (!done && pays_to_pipeline(&in, batch.count - i)) done = answer_group(&in, batch, i);
        if (done) continue;
        answer_alone(index->isa, &in, i, read_once(batch.starts + i), read_once(batch.stops + i),
                     batch.qs ? read_once(batch.qs + i) : batch.default_q,
                     batch.default_q == COUNT_TIES, batch.answers + i);
        done = 1;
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

INLINE nsv_status run_lone(instruction_set isa, const nsv_index *index, nsv_side side,
                           int64_t start, int64_t stop, int64_t q, bool counting, int64_t *answer,
                           nsv_error *error) {
    if (!(((uint64_t)stop - (uint64_t)start) >> entry_span_log(index, 0)))
        prefetch_likely_page(index, (uint64_t)start);
    reading in;
    nsv_status status = nsvi_start_reading(&in, index, side, error);
    if (status) return status;
    if (!answer) return null_argument(error);
    answer_alone(isa, &in, 0, start, stop, q, counting, answer);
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
