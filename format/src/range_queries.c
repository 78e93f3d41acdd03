/* The public range queries: one at a time, and in batches that overlap their cache misses. */
#include "extreme_search.h"

extreme nsvi_range_extreme(reading *in, uint64_t start, uint64_t stop) {
    extreme covered;
    if (cover_with_entries(in, start, stop - 1, &covered)) return covered;
    extreme_search search;
    search.start = start;
    search.last = stop - 1;
    search_directory(in, &search);
    const nsv_index *index = in->index;
    if (index->bytes && search.left.open) {
        prefetch_table(in, search.left.place);
        prefetch_block_by_guess(index, search.left.place, start >> index->shape.block_log);
    }
    if (!is_settled(&search)) search_chunks(in, &search);
    search_blocks(in, &search);
    return found_extreme(in, &search);
}

/* Stands for q in a query that counts the ties. */
#define COUNT_TIES 0

INLINE int64_t range_answer(reading *in, extreme leftmost, uint64_t stop, int64_t q) {
    if (UNLIKELY(leftmost.key == EMPTY_KEY)) return q == COUNT_TIES ? 0 : -1;
    if (LIKELY(q == 1)) return (int64_t)leftmost.position;
    return (int64_t)(q == COUNT_TIES ? nsvi_count_ties(in, leftmost, stop)
                                     : nsvi_select_tie(in, leftmost, stop, q));
}

typedef struct {
    extreme_search search;
    int64_t q, *answer;
} pending_query;

/* Queries wait in a ring, first for their chunks' tables and then for their blocks. */
typedef struct {
    pending_query ring[2 * QUEUE_LENGTH];
    size_t admitted, looked_up, finished;
} query_queue;

#define RING_ENTRY(queue, number) (&(queue)->ring[(number) % (2 * QUEUE_LENGTH)])

INLINE void look_up_next(reading *in, query_queue *queue) {
    extreme_search *search = &RING_ENTRY(queue, queue->looked_up++)->search;
    if (is_settled(search)) return;
    search_chunks(in, search);
    if (search->left.open) prefetch_block(&search->left.block);
    if (search->right.open) prefetch_block(&search->right.block);
}

INLINE void finish_next(reading *in, query_queue *queue) {
    pending_query *query = RING_ENTRY(queue, queue->finished++);
    search_blocks(in, &query->search);
    *query->answer =
        range_answer(in, found_extreme(in, &query->search), query->search.last + 1, query->q);
}

INLINE void admit(reading *in, query_queue *queue, uint64_t start, uint64_t stop, int64_t q,
                  int64_t *answer) {
    pending_query *query = RING_ENTRY(queue, queue->admitted++);
    extreme_search *search = &query->search;
    query->q = q;
    query->answer = answer;
    search->start = start;
    search->last = stop - 1;
    search_directory(in, search);
    if (search->left.open) prefetch_table(in, search->left.place);
    if (search->right.open) prefetch_table(in, search->right.place);
}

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

INLINE void answer_batch(reading *in, range_batch batch) {
    const nsv_index *index = in->index;
    bool queued = index->bytes && batch.count > 1, plain = !batch.qs && batch.default_q == 1;
    query_queue queue;
    queue.admitted = queue.looked_up = queue.finished = 0;
    for (size_t i = 0, next_try = 0; i < batch.count && !in->status; i++) {
        if (UNLIKELY(i == next_try) && plain) {
            size_t done = may_cluster(batch.count - i, batch.starts + i)
                              ? nsvi_clustered_extremes(in, batch.count - i, batch.starts + i,
                                                        batch.stops + i, batch.answers + i)
                              : 0;
            next_try = i + (done ? done : MIN_CLUSTER);
            if (done) {
                i += done - 1;
                continue;
            }
        }
        int64_t start = read_once(batch.starts + i), stop = read_once(batch.stops + i);
        int64_t q = batch.qs ? read_once(batch.qs + i) : batch.default_q;
        if (!accept_range(in, i, start, stop)) break;
        extreme least = NO_EXTREME;
        if (UNLIKELY(batch.qs && !q)) {
            reject_zero_q(in, i);
        } else if (UNLIKELY(start == stop || !queued)) {
            if (start < stop) least = nsvi_range_extreme(in, (uint64_t)start, (uint64_t)stop);
            batch.answers[i] = range_answer(in, least, (uint64_t)stop, q);
        } else if (cover_with_entries(in, (uint64_t)start, (uint64_t)stop - 1, &least)) {
            batch.answers[i] = range_answer(in, least, (uint64_t)stop, q);
        } else {
            size_t ahead = (size_t)min64(i + QUEUE_LENGTH, batch.count - 1);
            prefetch_leaf(index, (uint64_t)read_once(batch.starts + ahead));
            admit(in, &queue, (uint64_t)start, (uint64_t)stop, q, batch.answers + i);
            if (queue.admitted - queue.looked_up == QUEUE_LENGTH) look_up_next(in, &queue);
            if (queue.looked_up - queue.finished == QUEUE_LENGTH) finish_next(in, &queue);
        }
    }
    while (queue.looked_up < queue.admitted) look_up_next(in, &queue);
    while (queue.finished < queue.admitted) finish_next(in, &queue);
}

/* The directory needs no vectors, but gains from the scalar instructions that come with them. */
#define DEFINE_BATCH(suffix, isa, attributes)                                                      \
    attributes static void answer_batch_##suffix(reading *in, range_batch batch) {                 \
        answer_batch(in, batch);                                                                   \
    }
FOR_EACH_PATH(DEFINE_BATCH)

static nsv_status run_batch(const nsv_index *index, nsv_side side, range_batch batch,
                            nsv_error *error) {
    reading in;
    nsv_status status = nsvi_start_reading(&in, index, side, error);
    if (status) return status;
    if (batch.count && !(batch.starts && batch.stops && batch.answers)) return null_argument(error);
    FOR_PATH(answer_batch, index->isa)(&in, batch);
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
