/* Reading a segment, a span, a run or a key checks its bounds. This reads them all. */
#include "section_check.h"

#include "segment_keys.h"

static void require_of_section(question *q, bool condition, const char *problem) {
    if (!condition) nsvi_report_section_damage(q, problem);
}

static void check_section_pages(question *q) {
    const nsv_series *series = q->series;
    uint64_t pages = section_pages(series->body_size);
    for (uint64_t page = 0; page < pages && keep_working(q, SECTION_PAGE_SIZE); page++)
        nsvi_fetch_section_bytes(q, ARRAY_STEPS, page << SECTION_PAGE_LOG);
    uint8_t padding[4] = {0};
    if (!q->in.status)
        q->in.status =
            nsvi_copy_bytes(series->index, series->body_offset + series->body_size + 4 * pages,
                            4 * (size_t)(pages % 2), padding, q->in.error);
    require_of_section(q, !load32(padding), "has bytes in its padding");
}

static bool runs_from_zero_to(question *q, section_array array, uint64_t last) {
    int64_t count = (int64_t)q->series->arrays[array].count;
    return !count ||
           (!array_integer(q, array, 0) && (uint64_t)array_integer(q, array, count - 1) == last);
}

static void check_spans(question *q) {
    const nsv_series *series = q->series;
    require_of_section(q,
                       runs_from_zero_to(q, ARRAY_STARTS, series->index->length) &&
                           runs_from_zero_to(q, ARRAY_SEGMENT_SPANS, series->about.spans),
                       "has spans that do not cover the elements");
    for (int64_t segment = 0; segment < series->facts.segments && !q->in.status; segment++) {
        nsvi_select_segment(q, segment);
        stretch spans = q->segment.spans;
        for (int64_t number = spans.start; number < spans.stop && keep_working(q, 16); number++)
            for (unsigned mark = 0; mark < LANDMARK_COUNT; mark++)
                landmark_position(q, nsvi_span_numbered(q, number), mark);
    }
}

static void check_runs(question *q) {
    const nsv_series *series = q->series;
    int64_t start = -1;
    for (int64_t run = 0; run < (int64_t)series->about.runs && keep_working(q, 4); run++) {
        int64_t earlier = start, row = array_integer(q, ARRAY_RUN_ROWS, run);
        start =
            series->arrays[ARRAY_RUN_STARTS].count ? array_integer(q, ARRAY_RUN_STARTS, run) : run;
        require_of_section(q,
                           (run ? start > earlier : !start) && start < series->axis_length &&
                               row >= 0 && row <= MAX_ROW,
                           "has a run that is out of place");
    }
}

/* Reads a whole key. Its texts are in the returned memory, which the caller frees. */
static char *load_whole_key(question *q, int64_t segment, nsv_key *key) {
    const section_description *about = &q->series->about;
    size_t size = 0, used = 0;
    for (size_t column = 0; column < about->key_columns; column++) {
        key[column] = nsvi_read_key(q, segment, column, NULL, 0);
        size += key[column].size;
        require_of_section(q, !is_nan(about->keys[column].type, key[column].number),
                           "has a key that is NaN");
    }
    char *texts = malloc(size + 1);
    if (!texts && !q->in.status) q->in.status = out_of_memory(q->in.error);
    for (size_t column = 0; column < about->key_columns && texts; column++) {
        key[column].text = texts + used;
        nsvi_read_key(q, segment, column, texts + used, key[column].size);
        used += key[column].size;
    }
    return texts;
}

/* Keys that rise strictly are those of different segments, so the order has each of them. */
static void check_keys(question *q) {
    const section_description *about = &q->series->about;
    for (size_t column = 0; column < about->key_columns; column++)
        require_of_section(q,
                           about->keys[column].type != NSV_TEXT ||
                               runs_from_zero_to(q, (section_array)(ARRAY_KEYS + 2 * column),
                                                 about->key_sizes[column]),
                           "has a key that is out of place");
    int64_t count = (int64_t)q->series->arrays[ARRAY_KEY_ORDER].count;
    for (int64_t place = 0; place < count && keep_working(q, WORK_OF_A_QUERY); place++) {
        nsv_key key[NSV_MAX_KEY_COLUMNS];
        char *texts = load_whole_key(q, nsvi_segment_in_order(q, place), key);
        if (place && !q->in.status)
            require_of_section(q, nsvi_compare_key(q, nsvi_segment_in_order(q, place - 1), key) < 0,
                               "has keys that are out of order");
        free(texts);
    }
}

nsv_status nsvi_verify_section(const nsv_index *index, interrupter interrupt, nsv_error *error) {
    nsv_series *series = NULL;
    nsv_status status = nsvi_open_section(index, &series, error);
    if (status) return status;
    question q;
    nsvi_start_question(&q, series, NULL, NULL, error);
    q.interrupt = interrupt;
    check_section_pages(&q);
    check_spans(&q);
    check_runs(&q);
    check_keys(&q);
    status = nsvi_finish_question(&q);
    nsv_series_close(series);
    return status;
}
