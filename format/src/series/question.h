/* One call's access to a series: its arrays, segments, spans and the caller's columns.
 *
 * As with a `reading`, the first failure sticks, and what could not be had is zero from then on.
 * A segment or a span is then still within the index, so only loops need look at the status. */
#ifndef NSV_QUESTION_H
#define NSV_QUESTION_H

#include "../query/queries.h"
#include "section.h"

/* The positions [start, stop). */
typedef struct {
    int64_t start, stop;
} stretch;

INLINE bool is_within(stretch range, int64_t position) {
    return (position >= range.start) & (position < range.stop);
}

INLINE stretch overlap(stretch a, stretch b) {
    return (stretch){a.start > b.start ? a.start : b.start, a.stop < b.stop ? a.stop : b.stop};
}

/* What is left of a range after `position`, going forward or back; and what comes before it. */
INLINE stretch part_after(stretch range, int64_t position, bool back) {
    return back ? (stretch){range.start, position} : (stretch){position + 1, range.stop};
}

INLINE stretch part_before(stretch range, int64_t position, bool back) {
    return part_after(range, position, !back);
}

INLINE int64_t first_of(stretch range, bool back) { return back ? range.stop - 1 : range.start; }

typedef struct {
    int64_t number;
    stretch positions, spans;
    /* A rank; set only if the times are evenly spaced. */
    int64_t first_time;
} segment_view;

typedef struct {
    int64_t number;
    stretch positions;
} span_view;

/* The values or the times. */
typedef struct {
    /* Element 0 is that of `held.start`. */
    elements at_hand;
    stretch held;
    nsv_column given;
    section_array kept_in;
    /* Whether a read may have to decode, so that a landmark is worth looking for first. */
    bool is_costly;
} column_cursor;

/* Missing rows are decoded from the index this many at a time. */
#define PRESENCE_LENGTH 256

typedef struct page_buffers page_buffers;

typedef struct {
    reading in;
    const nsv_series *series;
    column_cursor values, times;
    segment_view segment;
    /* The span, the run and the missing rows that were needed last. */
    span_view span;
    stretch run;
    int64_t run_row;
    stretch presence;
    uint64_t presence_keys[PRESENCE_LENGTH + KEYS_SLACK];
    page_buffers *pages;
    interrupter interrupt;
    int64_t work_until_poll;
} question;

/* The columns may be NULL. No segment is selected. */
NSV_INTERNAL void nsvi_start_question(question *q, const nsv_series *series,
                                      const nsv_column *values, const nsv_column *times,
                                      nsv_error *error);
NSV_INTERNAL nsv_status nsvi_finish_question(question *q);

/* Drops the failure, and all that was found since. No segment is then selected. */
NSV_INTERNAL void nsvi_forget_failure(question *q);

NSV_INTERNAL void nsvi_fail_question(question *q, nsv_status status, const char *message);
NSV_INTERNAL void nsvi_report_section_damage(question *q, const char *problem);
NSV_INTERNAL void nsvi_report_changed_data(question *q);
NSV_INTERNAL void nsvi_poll_question(question *q);

/* Counts elements that were scanned, or their equal in other work. False after a failure. */
INLINE bool keep_working(question *q, int64_t work) {
    if (UNLIKELY((q->work_until_poll -= work) < 0)) nsvi_poll_question(q);
    return !q->in.status;
}

/* About what a query of the index costs. */
#define WORK_OF_A_QUERY 256

/* Read through a callback, it stays valid until another page of the same array is asked for. */
NSV_INTERNAL const uint8_t *nsvi_fetch_section_bytes(question *q, section_array array,
                                                     uint64_t offset);

/* `offset` counts from the start of the array, and is within it. */
INLINE const uint8_t *array_bytes(question *q, section_array array, uint64_t offset) {
    const nsv_series *series = q->series;
    offset += series->arrays[array].offset;
    if (LIKELY(LOAD_SHARED(series->checked[offset >> SECTION_PAGE_LOG])))
        return series->body + offset;
    return nsvi_fetch_section_bytes(q, array, offset);
}

INLINE int64_t array_integer(question *q, section_array array, int64_t i) {
    return (int64_t)load64(array_bytes(q, array, 8 * (uint64_t)i));
}

INLINE nsv_number array_number(question *q, section_array array, nsv_type type, int64_t i) {
    uint64_t offset = (uint64_t)i * q->series->arrays[array].width;
    return load_stored_number(type, array_bytes(q, array, offset));
}

INLINE nsv_type value_type_of(const question *q) { return q->values.at_hand.type; }
INLINE nsv_type time_type_of(const question *q) { return q->times.at_hand.type; }
INLINE bool is_descending(const question *q) { return q->series->about.descending; }
INLINE bool has_even_times(const question *q) { return q->series->about.step_denominator; }

/* Segment -1 is empty, as is segment 0 of a lone series without rows. */
NSV_INTERNAL void nsvi_select_segment(question *q, int64_t number);

INLINE void select_segment(question *q, int64_t number) {
    if (number != q->segment.number) nsvi_select_segment(q, number);
}

/* A span of the selected segment, by its number or by a position in it. */
NSV_INTERNAL span_view nsvi_span_numbered(question *q, int64_t number);
NSV_INTERNAL span_view nsvi_search_spans(question *q, int64_t position);

INLINE span_view span_around(question *q, int64_t position) {
    return is_within(q->span.positions, position) ? q->span : nsvi_search_spans(q, position);
}

/* -1 if the span has no present element. */
INLINE int64_t landmark_position(question *q, span_view span, unsigned mark) {
    uint64_t place = LANDMARK_COUNT * (uint64_t)span.number + mark;
    int64_t offset = load16(array_bytes(q, ARRAY_OFFSETS, 2 * place));
    if (LIKELY(offset < span.positions.stop - span.positions.start))
        return span.positions.start + offset;
    if (offset != NO_LANDMARK) nsvi_report_section_damage(q, "has a landmark outside its span");
    return -1;
}

INLINE int64_t landmark_rank(question *q, int64_t span, unsigned mark) {
    nsv_type type = value_type_of(q);
    return rank_of(type, array_number(q, ARRAY_VALUES, type, LANDMARK_COUNT * span + mark));
}

/* All positions below are in the selected segment. */

NSV_INTERNAL int64_t nsvi_row_of(question *q, int64_t position);

/* Puts a block with this position at hand. */
NSV_INTERNAL void nsvi_move_cursor(question *q, column_cursor *column, int64_t position);

INLINE void hold_position(question *q, column_cursor *column, int64_t position) {
    if (UNLIKELY(!is_within(column->held, position))) nsvi_move_cursor(q, column, position);
}

INLINE nsv_number read_column(question *q, column_cursor *column, int64_t position) {
    hold_position(q, column, position);
    return number_at(column->at_hand, position - column->held.start);
}

INLINE void prefetch_column(const column_cursor *column, int64_t position) {
    if (is_within(column->held, position))
        PREFETCH(column->at_hand.data + (position - column->held.start) * column->at_hand.stride);
}

/* The value, the time and the row of a position, also where the section keeps one for each. */
INLINE void prefetch_point(const question *q, int64_t position) {
    const nsv_series *series = q->series;
    prefetch_column(&q->values, position);
    prefetch_column(&q->times, position);
    const section_array kept[] = {ARRAY_ALL_VALUES, ARRAY_ALL_TIMES, ARRAY_RUN_ROWS};
    for (unsigned i = 0; i < 3 && series->body; i++) {
        array_place array = series->arrays[kept[i]];
        if ((uint64_t)position < array.count)
            PREFETCH(series->body + array.offset + (uint64_t)position * array.width);
    }
}

/* floor(a * b / divisor), modulo 2^64. */
NSV_INTERNAL uint64_t nsvi_scale_exactly(uint64_t a, uint64_t b, uint64_t divisor);

INLINE int64_t even_time_rank(const question *q, int64_t position) {
    const section_description *about = &q->series->about;
    uint64_t steps = (uint64_t)(position - q->segment.positions.start);
    uint64_t passed =
        about->step_denominator == 1
            ? steps * about->step_numerator
            : nsvi_scale_exactly(steps, about->step_numerator, about->step_denominator);
    return (int64_t)((uint64_t)q->segment.first_time + (about->descending ? -passed : passed));
}

/* The ranks of the positions from `range.start` that are at hand with it, and at least that one.
 * Returns where they stop. With `back`, they end at `range.stop`, and it returns their start. */
NSV_INTERNAL int64_t nsvi_read_ranks(question *q, column_cursor *column, stretch range, bool back,
                                     int64_t *ranks);

/* Which landmark of the section a position is, or -1. */
NSV_INTERNAL int64_t nsvi_landmark_at(question *q, int64_t position);

/* Both prefer a landmark to a costly read. The value is that of a present position. */
NSV_INTERNAL nsv_number nsvi_value_at(question *q, int64_t position);
NSV_INTERNAL nsv_number nsvi_time_at(question *q, int64_t position);

INLINE int64_t value_rank_at(question *q, int64_t position) {
    return rank_of(value_type_of(q), nsvi_value_at(q, position));
}

INLINE int64_t time_rank_at(question *q, int64_t position) {
    return rank_of(time_type_of(q), nsvi_time_at(q, position));
}

/* No point for position -1. */
NSV_INTERNAL nsv_point nsvi_point_at(question *q, int64_t position);

NSV_INTERNAL void nsvi_decode_presence(question *q, int64_t position);

/* A column may hold anything in a missing row, so only the index can tell. */
INLINE bool is_present(question *q, int64_t position) {
    if (LIKELY(!q->in.index->missing_count)) return true;
    if (!is_within(q->presence, position)) nsvi_decode_presence(q, position);
    return q->presence_keys[position - q->presence.start] != EMPTY_KEY;
}

/* Both give -1 if the range has no present position. Of tied extremes, the earliest in time. */
NSV_INTERNAL int64_t nsvi_first_present(question *q, stretch range, bool back);
NSV_INTERNAL int64_t nsvi_extreme_within(question *q, nsv_side side, stretch range);

#endif
