/* The k largest or smallest values of a range. */
#include "answers.h"

typedef struct {
    /* Of two candidates, that with the greater height is better, and then that with less delay. */
    int64_t height, delay, position;
    /* With a gap, the range of which it is the extreme. */
    stretch range;
} candidate;

typedef struct {
    candidate *items;
    size_t count;
    /* Whether the worst candidate is on top, or the best. */
    bool worst_first;
} candidate_heap;

INLINE bool is_better_candidate(const candidate *a, const candidate *b) {
    return a->height != b->height ? a->height > b->height : a->delay < b->delay;
}

INLINE bool goes_above(const candidate_heap *heap, const candidate *a, const candidate *b) {
    return heap->worst_first ? is_better_candidate(b, a) : is_better_candidate(a, b);
}

static void push_candidate(candidate_heap *heap, candidate item) {
    size_t at = heap->count++;
    for (; at && goes_above(heap, &item, &heap->items[(at - 1) / 2]); at = (at - 1) / 2)
        heap->items[at] = heap->items[(at - 1) / 2];
    heap->items[at] = item;
}

static candidate pop_candidate(candidate_heap *heap) {
    candidate *items = heap->items, top = items[0], last = items[--heap->count];
    size_t at = 0;
    for (size_t child; (child = 2 * at + 1) < heap->count; at = child) {
        child += child + 1 < heap->count && goes_above(heap, &items[child + 1], &items[child]);
        if (!goes_above(heap, &items[child], &last)) break;
        items[at] = items[child];
    }
    items[at] = last;
    return top;
}

static candidate candidate_at(const question *q, nsv_side side, int64_t position, int64_t rank) {
    return (candidate){
        side == NSV_MAX ? rank : ~rank, is_descending(q) ? -position : position, position, {0, 0}};
}

static void keep_if_among_best(candidate_heap *heap, size_t count, candidate item) {
    if (heap->count == count && is_better_candidate(&item, heap->items)) pop_candidate(heap);
    if (heap->count < count) push_candidate(heap, item);
}

/* Offers the elements of `part` but `seeded`, which has been offered. */
static void offer_elements(question *q, nsv_side side, stretch part, int64_t seeded,
                           candidate_heap *heap, size_t count) {
    nsv_type type = value_type_of(q);
    bool back = is_descending(q);
    while (keep_working(q, WORK_OF_A_QUERY)) {
        interval wanted = all_ranks(type);
        if (heap->count == count) {
            const candidate *worst = heap->items;
            bool ties_win = candidate_at(q, side, first_of(part, back), 0).delay < worst->delay;
            wanted =
                ranks_past(type, side, side == NSV_MAX ? worst->height : ~worst->height, ties_win);
        }
        int64_t found = nsvi_scan_values(q, wanted, part, back);
        if (found < 0) return;
        if (found != seeded)
            keep_if_among_best(heap, count, candidate_at(q, side, found, value_rank_at(q, found)));
        part = part_after(part, found, back);
    }
}

/* The spans' extremes come first. They set a bar that at most `count` spans reach, and those are
 * read in order, so that no stored piece is decoded twice. */
static size_t best_of_spans(question *q, nsv_side side, stretch range, candidate *room,
                            size_t count, int64_t *answers) {
    candidate_heap heap = {room, 0, true};
    int64_t first = span_around(q, range.start).number,
            last = span_around(q, range.stop - 1).number;
    for (int reading_spans = 0; reading_spans < 2; reading_spans++) {
        for (int64_t i = 0; i <= last - first && keep_working(q, 16); i++) {
            span_view span = nsvi_span_numbered(q, is_descending(q) ? last - i : first + i);
            int64_t position = landmark_position(q, span, side);
            candidate best = candidate_at(q, side, position, landmark_rank(q, span.number, side));
            if (position < 0 || (heap.count == count && is_better_candidate(heap.items, &best)))
                continue;
            if (reading_spans)
                offer_elements(q, side, overlap(range, span.positions), position, &heap, count);
            else if (is_within(range, position))
                keep_if_among_best(&heap, count, best);
        }
    }
    size_t found = heap.count;
    for (size_t i = found; i && keep_working(q, WORK_OF_A_QUERY);)
        answers[--i] = pop_candidate(&heap).position;
    return found;
}

static void offer_range(question *q, nsv_side side, stretch range, candidate_heap *heap) {
    int64_t position = nsvi_extreme_within(q, side, range);
    if (position < 0) return;
    candidate item = candidate_at(q, side, position, value_rank_at(q, position));
    item.range = range;
    push_candidate(heap, item);
}

/* Each answer splits its range in two, less the gap on both sides. */
static size_t best_apart(question *q, nsv_side side, stretch range, uint64_t gap, candidate *room,
                         size_t count, int64_t *answers) {
    candidate_heap heap = {room, 0, false};
    offer_range(q, side, range, &heap);
    size_t found = 0;
    while (heap.count && !q->in.status) {
        candidate best = pop_candidate(&heap);
        answers[found++] = best.position;
        if (found == count) break;
        for (int back = 0; back < 2; back++) {
            stretch near = nsvi_positions_near(q, best.position, gap, back);
            offer_range(q, side, part_after(best.range, first_of(near, !back), back), &heap);
        }
    }
    return found;
}

size_t nsvi_best_positions(question *q, nsv_side side, stretch range, const uint64_t *gap,
                           size_t count, int64_t *answers) {
    if (range.start >= range.stop || !count || q->in.status) return 0;
    count = (size_t)min64(count, (uint64_t)(range.stop - range.start));
    candidate *room = calloc(count, sizeof *room);
    if (!room) {
        q->in.status = out_of_memory(q->in.error);
        return 0;
    }
    size_t found = gap ? best_apart(q, side, range, *gap, room, count, answers)
                       : best_of_spans(q, side, range, room, count, answers);
    free(room);
    return q->in.status ? 0 : found;
}
