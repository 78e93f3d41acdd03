#include "question.h"

/* A poll may take a lock, so it waits for some milliseconds of work. */
#define WORK_BETWEEN_POLLS ((int64_t)1 << 24)

struct page_buffers {
    /* Each is one more than the number of the page, or 0. */
    uint64_t tags[ARRAY_COUNT];
    uint8_t *bytes[ARRAY_COUNT];
};

static const uint8_t no_bytes[8] = {0};

static void start_cursor(column_cursor *column, const nsv_column *given, nsv_type type,
                         section_array kept_in, bool is_needed) {
    column->at_hand = (elements){no_bytes, 0, type, false};
    column->given = given ? *given : (nsv_column){{NULL, 0, 0, 0}, NULL, NULL};
    column->kept_in = kept_in;
    column->is_costly = is_needed && (column->given.fetch || !column->given.block.count);
}

void nsvi_forget_failure(question *q) {
    q->in.status = NSV_OK;
    q->segment = (segment_view){-1, {0, 0}, {0, 0}, 0};
    q->span = (span_view){-1, {0, 0}};
    q->values.held = q->times.held = q->run = q->presence = (stretch){0, 0};
    q->run_row = 0;
    if (q->pages) memset(q->pages->tags, 0, sizeof q->pages->tags);
}

void nsvi_start_question(question *q, const nsv_series *series, const nsv_column *values,
                         const nsv_column *times, nsv_error *error) {
    const nsv_series_facts *facts = &series->facts;
    nsvi_start_reading(&q->in, series->index, first_side(series->index), error);
    q->series = series;
    start_cursor(&q->values, values, facts->schema.value_type, ARRAY_ALL_VALUES,
                 facts->needs_values);
    start_cursor(&q->times, times, facts->schema.time_type, ARRAY_ALL_TIMES, facts->needs_times);
    q->pages = NULL;
    nsvi_forget_failure(q);
    q->interrupt = (interrupter){NULL, NULL};
    q->work_until_poll = WORK_BETWEEN_POLLS;
}

nsv_status nsvi_finish_question(question *q) {
    for (unsigned array = 0; q->pages && array < ARRAY_COUNT; array++) free(q->pages->bytes[array]);
    free(q->pages);
    return nsvi_finish_reading(&q->in);
}

void nsvi_fail_question(question *q, nsv_status status, const char *message) {
    if (!q->in.status) q->in.status = nsvi_fail(q->in.error, status, "%s", message);
}

void nsvi_report_section_damage(question *q, const char *problem) {
    if (!q->in.status) q->in.status = damaged_section(q->in.error, problem);
}

void nsvi_report_changed_data(question *q) {
    nsvi_fail_question(q, NSV_ERROR_CHANGED, "the data has changed since it was indexed");
}

void nsvi_poll_question(question *q) {
    q->work_until_poll = WORK_BETWEEN_POLLS;
    if (!q->in.status && q->interrupt.poll && q->interrupt.poll(q->interrupt.context))
        nsvi_fail_question(q, NSV_ERROR_IO, "interrupted");
}

static uint8_t *page_buffer(question *q, section_array array) {
    if (!q->pages) q->pages = calloc(1, sizeof *q->pages);
    if (q->pages && !q->pages->bytes[array]) q->pages->bytes[array] = malloc(SECTION_PAGE_SIZE);
    if (q->pages && q->pages->bytes[array]) return q->pages->bytes[array];
    q->in.status = out_of_memory(q->in.error);
    return NULL;
}

const uint8_t *nsvi_fetch_section_bytes(question *q, section_array array, uint64_t offset) {
    uint64_t page = offset >> SECTION_PAGE_LOG;
    uint8_t *buffer = q->in.status || q->series->body ? NULL : page_buffer(q, array);
    const uint8_t *bytes = buffer;
    if (!q->in.status && !(buffer && q->pages->tags[array] == page + 1))
        q->in.status = nsvi_section_page(q->series, page, buffer, &bytes, q->in.error);
    if (q->in.status) return no_bytes;
    if (buffer) q->pages->tags[array] = page + 1;
    return bytes + offset % SECTION_PAGE_SIZE;
}

void nsvi_select_segment(question *q, int64_t number) {
    const nsv_series *series = q->series;
    const section_description *about = &series->about;
    q->segment = (segment_view){number, {0, 0}, {0, 0}, 0};
    q->span = (span_view){-1, {0, 0}};
    if (number < -1 || number >= (about->is_panel ? series->facts.segments : 1))
        nsvi_fail_question(q, NSV_ERROR_ARGUMENT, "there is no such segment");
    if (number < 0 || number >= series->facts.segments) return;

    stretch spans = {0, (int64_t)about->spans}, all = {0, (int64_t)series->index->length};
    stretch positions = all;
    if (about->is_panel) {
        spans.start = array_integer(q, ARRAY_SEGMENT_SPANS, number);
        spans.stop = array_integer(q, ARRAY_SEGMENT_SPANS, number + 1);
        bool sound =
            spans.start >= 0 && spans.start < spans.stop && spans.stop <= (int64_t)about->spans;
        positions.start = sound ? array_integer(q, ARRAY_STARTS, spans.start) : 0;
        positions.stop = sound ? array_integer(q, ARRAY_STARTS, spans.stop) : 0;
    }
    if (positions.start < 0 || positions.start >= positions.stop || positions.stop > all.stop ||
        (about->shared_times && (positions.start != number * series->axis_length ||
                                 positions.stop - positions.start != series->axis_length))) {
        nsvi_report_section_damage(q, "has a segment that is out of place");
        return;
    }
    q->segment = (segment_view){number, positions, spans, 0};
    if (has_even_times(q))
        q->segment.first_time =
            rank_of(time_type_of(q), array_number(q, ARRAY_ENDS, time_type_of(q), 2 * spans.start));
}

span_view nsvi_span_numbered(question *q, int64_t number) {
    stretch segment = q->segment.positions;
    stretch positions = {array_integer(q, ARRAY_STARTS, number),
                         array_integer(q, ARRAY_STARTS, number + 1)};
    if (UNLIKELY(!is_within(segment, positions.start) || positions.stop <= positions.start ||
                 positions.stop > segment.stop ||
                 positions.stop - positions.start > MAX_SPAN_LENGTH)) {
        nsvi_report_section_damage(q, "has a span that is out of place");
        positions = segment;
    }
    return q->span = (span_view){number, positions};
}

/* The last of some rising integers of an array that is at most `key`, or else the first. */
static int64_t last_at_most(question *q, section_array array, stretch among, int64_t key) {
    for (int64_t count = among.stop - among.start; count > 1; count -= count / 2) {
        int64_t probe = among.start + count / 2;
        among.start = (int64_t)choose(array_integer(q, array, probe) <= key, (uint64_t)probe,
                                      (uint64_t)among.start);
    }
    return among.start;
}

span_view nsvi_search_spans(question *q, int64_t position) {
    /* Most often all spans but the last are as long as the first. */
    stretch spans = q->segment.spans, first = nsvi_span_numbered(q, spans.start).positions;
    int64_t guess = spans.start + (position - first.start) / (first.stop - first.start);
    if (is_within(spans, guess) && is_within(nsvi_span_numbered(q, guess).positions, position))
        return q->span;
    nsvi_span_numbered(q, last_at_most(q, ARRAY_STARTS, spans, position));
    if (!is_within(q->span.positions, position)) {
        nsvi_report_section_damage(q, "has spans that do not cover the elements");
        q->span.positions = q->segment.positions;
    }
    return q->span;
}

static int64_t axis_start(const question *q) {
    return q->series->about.shared_times ? q->segment.positions.start : 0;
}

/* Makes `q->run` the run with this place of the axis. */
static void find_run(question *q, int64_t place) {
    const nsv_series *series = q->series;
    int64_t runs = (int64_t)series->about.runs, number = place, row = 0;
    stretch run = {place, place + 1};
    if (!series->about.has_runs) {
        run = (stretch){0, series->axis_length};
    } else if (runs < series->axis_length) {
        number = last_at_most(q, ARRAY_RUN_STARTS, (stretch){0, runs}, place);
        run.start = array_integer(q, ARRAY_RUN_STARTS, number);
        run.stop = number + 1 < runs ? array_integer(q, ARRAY_RUN_STARTS, number + 1)
                                     : series->axis_length;
    }
    if (series->about.has_runs) row = array_integer(q, ARRAY_RUN_ROWS, number);
    bool sound = run.start >= 0 && is_within(run, place) && run.stop <= series->axis_length &&
                 row >= 0 && row <= MAX_ROW;
    if (!sound) nsvi_report_section_damage(q, "has a run that is out of place");
    q->run = sound ? run : (stretch){place, place + 1};
    q->run_row = sound ? row : 0;
}

int64_t nsvi_row_of(question *q, int64_t position) {
    int64_t place = position - axis_start(q);
    if (!is_within(q->run, place)) find_run(q, place);
    return q->run_row + (place - q->run.start);
}

static void hold_kept_page(question *q, column_cursor *column, int64_t position) {
    const array_place *array = &q->series->arrays[column->kept_in];
    int64_t origin = column == &q->times ? axis_start(q) : 0, width = (int64_t)array->width;
    uint64_t offset = (uint64_t)((position - origin) * width);
    int64_t before =
        (int64_t)((array->offset + offset) % SECTION_PAGE_SIZE) >> lowest_bit(array->width);
    stretch page = {position - before,
                    position - before + ((int64_t)SECTION_PAGE_SIZE >> lowest_bit(array->width))};
    const uint8_t *bytes = array_bytes(q, column->kept_in, offset);
    if (q->in.status) return;
    column->held = overlap(page, (stretch){origin, origin + (int64_t)array->count});
    column->at_hand = (elements){bytes - (position - column->held.start) * width, (ptrdiff_t)width,
                                 column->at_hand.type, true};
}

static bool has_row(const nsv_block *block, int64_t row) {
    return block->data && block->first_row >= 0 && row >= block->first_row &&
           row - block->first_row < block->count;
}

static void hold_given_block(question *q, column_cursor *column, int64_t position) {
    int64_t row = position;
    stretch run = {0, (int64_t)q->in.index->length};
    if (column == &q->times || !q->series->about.shared_times) {
        row = nsvi_row_of(q, position);
        run = (stretch){axis_start(q) + q->run.start, axis_start(q) + q->run.stop};
    }
    nsv_block *block = &column->given.block;
    const char *name = column == &q->times ? "times" : "values";
    if (!q->in.status && !has_row(block, row) && column->given.fetch &&
        column->given.fetch(column->given.context, row, block))
        q->in.status = nsvi_fail(q->in.error, NSV_ERROR_IO, "cannot read row %" PRId64 " of the %s",
                                 row, name);
    if (!q->in.status && !has_row(block, row))
        q->in.status = nsvi_fail(q->in.error, NSV_ERROR_ARGUMENT,
                                 "the %s that were given lack row %" PRId64, name, row);
    if (q->in.status) return;
    int64_t before = row - block->first_row;
    int64_t after = (int64_t)min64((uint64_t)(block->count - before), MAX_LENGTH);
    column->held = overlap(run, (stretch){position - before, position + after});
    int64_t skipped = before - (position - column->held.start);
    column->at_hand = (elements){(const uint8_t *)block->data + skipped * block->stride,
                                 block->stride, column->at_hand.type, false};
}

void nsvi_move_cursor(question *q, column_cursor *column, int64_t position) {
    column->at_hand = (elements){no_bytes, 0, column->at_hand.type, false};
    column->held = (stretch){position, position + 1};
    if (q->series->arrays[column->kept_in].count)
        hold_kept_page(q, column, position);
    else
        hold_given_block(q, column, position);
}

uint64_t nsvi_scale_exactly(uint64_t a, uint64_t b, uint64_t divisor) {
    uint64_t whole = a * (b / divisor), rest = b % divisor;
    if (!a || !rest || highest_bit(a) + highest_bit(rest) < 63) return whole + a * rest / divisor;
    /* Long multiplication, a bit at a time. The divisor is below 2^63, so no sum overflows. */
    uint64_t quotient = 0, remainder = 0;
    for (unsigned bit = highest_bit(a) + 1; bit--;) {
        quotient = 2 * quotient + (2 * remainder >= divisor);
        remainder = 2 * remainder % divisor + (a >> bit & 1) * rest;
        quotient += remainder >= divisor;
        remainder %= divisor;
    }
    return whole + quotient;
}

int64_t nsvi_read_ranks(question *q, column_cursor *column, stretch range, bool back,
                        int64_t *ranks) {
    if (column == &q->times && has_even_times(q)) {
        for (int64_t position = range.start; position < range.stop; position++)
            ranks[position - range.start] = even_time_rank(q, position);
    } else {
        hold_position(q, column, first_of(range, back));
        range = overlap(range, column->held);
        nsvi_load_ranks(q->in.index->isa, &column->at_hand, range.start - column->held.start,
                        range.stop - column->held.start, ranks);
    }
    return back ? range.start : range.stop;
}

int64_t nsvi_landmark_at(question *q, int64_t position) {
    span_view span = span_around(q, position);
    for (unsigned mark = 0; mark < LANDMARK_COUNT; mark++)
        if (landmark_position(q, span, mark) == position)
            return LANDMARK_COUNT * span.number + mark;
    return -1;
}

INLINE nsv_number look_up_number(question *q, column_cursor *column, section_array landmarks,
                                 int64_t position) {
    int64_t mark = column->is_costly && !is_within(column->held, position)
                       ? nsvi_landmark_at(q, position)
                       : -1;
    return mark < 0 ? read_column(q, column, position)
                    : array_number(q, landmarks, column->at_hand.type, mark);
}

nsv_number nsvi_value_at(question *q, int64_t position) {
    nsv_number value = look_up_number(q, &q->values, ARRAY_VALUES, position);
    if (UNLIKELY(is_nan(value_type_of(q), value) ||
                 (q->series->about.value.has_unit && value.i == INT64_MIN)))
        nsvi_report_changed_data(q);
    return value;
}

nsv_number nsvi_time_at(question *q, int64_t position) {
    if (!has_even_times(q)) return look_up_number(q, &q->times, ARRAY_TIMES, position);
    /* Between an integer and its rank, the same step leads both ways. */
    return (nsv_number){rank_of(time_type_of(q), (nsv_number){even_time_rank(q, position)})};
}

nsv_point nsvi_point_at(question *q, int64_t position) {
    if (position < 0) return (nsv_point){-1, -1, {0}, {0}};
    nsv_point point = {position, nsvi_row_of(q, position), {0}, {0}};
    point.value = nsvi_value_at(q, position);
    point.time = nsvi_time_at(q, position);
    return point;
}

void nsvi_decode_presence(question *q, int64_t position) {
    uint64_t start = (uint64_t)position / PRESENCE_LENGTH * PRESENCE_LENGTH;
    uint64_t stop = min64(start + PRESENCE_LENGTH, q->in.index->length);
    q->presence = (stretch){(int64_t)start, (int64_t)stop};
    nsvi_decode_keys(&q->in, start, stop, q->presence_keys);
}

int64_t nsvi_first_present(question *q, stretch range, bool back) {
    if (range.start >= range.stop) return -1;
    if (is_present(q, first_of(range, back))) return first_of(range, back);
    int64_t found = (int64_t)(back ? nsvi_last_below(&q->in, (uint64_t)range.stop, ANY_KEY)
                                   : nsvi_first_below(&q->in, (uint64_t)range.start, ANY_KEY));
    return is_within(range, found) ? found : -1;
}

int64_t nsvi_extreme_within(question *q, nsv_side side, stretch range) {
    int64_t found = -1;
    if (range.start < range.stop && keep_working(q, WORK_OF_A_QUERY))
        q->in.status = nsv_extreme(q->in.index, side, range.start, range.stop,
                                   is_descending(q) ? -1 : 1, &found, q->in.error);
    return !q->in.status && is_within(range, found) ? found : -1;
}
