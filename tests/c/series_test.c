/* series_test CASE: checks one of the public header's promises about series. */
#include "support.h"

static int64_t sample_times[LENGTH];

/* Two segments, of the sample's halves. */
static nsv_status try_panel(const char *second_key, buffer *file) {
    const nsv_schema schema = {NSV_INT32, NSV_INT64, "M8[ms]", 1, {NSV_TEXT}};
    for (int64_t i = 0; i < LENGTH; i++) sample_times[i] = i * i;
    nsv_series_builder *builder;
    *file = (buffer){NULL, 0};
    nsv_status status =
        nsv_series_builder_new(&schema, NSV_LAYOUT_DEFAULT, write_buffer, file, &builder, &error);
    if (status) return status;
    for (int first = 0; first < LENGTH && !status; first += LENGTH / 2) {
        nsv_key key = {.text = first ? second_key : "b", .size = first ? strlen(second_key) : 1};
        status = nsv_series_builder_start(builder, &key, &error);
        if (!status)
            status = nsv_series_builder_append(builder, sample_times + first, values + first,
                                               missing + first, LENGTH / 2, &error);
    }
    if (!status) status = nsv_series_builder_finish(builder, &error);
    CHECK(nsv_series_builder_finish(builder, NULL) == NSV_ERROR_ARGUMENT);
    nsv_series_builder_free(builder);
    return status;
}

static int fetch_time(void *context, int64_t row, nsv_block *block) {
    *block = (nsv_block){(const int64_t *)context + row, 0, row, 1};
    return strikes(&reads);
}

static nsv_range range_of_sample(const nsv_number bounds[2]) {
    return (nsv_range){0,
                       bounds,
                       bounds + 1,
                       {.block = {values, sizeof *values, 0, LENGTH}},
                       {.fetch = fetch_time, .context = sample_times}};
}

static void test_series_answers_without_allocating(void) {
    buffer file;
    OK(try_panel("a", &file));
    nsv_index *index = open_buffer(file);
    nsv_series *series;
    OK(nsv_verify(index, &error));
    OK(nsv_series_open(index, &series, &error));
    CHECK(!strcmp(nsv_series_describe(series)->schema.time_unit, "M8[ms]"));
    allocations.uses = 0;
    for (int i = 0; i < QUERIES; i++) {
        nsv_number bounds[] = {{starts[i] * starts[i]}, {stops[i] * stops[i]}};
        nsv_range range = range_of_sample(bounds);
        nsv_point point;
        OK(nsv_series_find(series, &(nsv_key){.text = "a", .size = 1}, &range.segment, &error));
        OK(nsv_series_extreme(series, &range, NSV_MAX, &point, &error));
        int64_t ties, row = naive_extreme(NSV_MAX, starts[i] < LENGTH / 2 ? LENGTH / 2 : starts[i],
                                          stops[i], 1, &ties);
        CHECK(point.row == row &&
              (row < 0 || (point.value.i == values[row] && point.time.i == row * row)));
    }
    CHECK(!allocations.uses);
    nsv_series_close(series);
    nsv_close(index);
    free(file.bytes);
}

static void test_series_keys_are_utf8(void) {
    buffer file;
    OK(try_panel("a\xC2\x80\xED\x9F\xBF\xEE\x80\x80\xF4\x8F\xBF\xBF", &file));
    free(file.bytes);
    const char *refused[] = {"\x80",         "\xC1\xBF",         "caf\xE9",
                             "\xE9tat",      "\xE0\x9F\xBF",     "\xED\xA0\x80",
                             "\xF0\x9F\x98", "\xF4\x90\x80\x80", "\xF9\x80\x80\x80"};
    for (size_t i = 0; i < COUNT_OF(refused); i++) {
        FAILS(NSV_ERROR_ARGUMENT, try_panel(refused[i], &file));
        free(file.bytes);
    }
}

static void test_series_range_without_rows(void) {
    buffer file;
    nsv_series *series;
    OK(try_panel("a", &file));
    nsv_index *index = open_buffer(file);
    OK(nsv_series_open(index, &series, &error));
    const int64_t places[][2] = {{-2, 0}, {101, 11}, {INT64_MAX - 1, LENGTH / 2}};
    for (size_t i = 0; i < COUNT_OF(places); i++) {
        nsv_number bounds[] = {{places[i][0]}, {places[i][0] + 1}};
        nsv_range range = range_of_sample(bounds);
        int64_t start, stop;
        OK(nsv_series_positions(series, &range, &start, &stop, &error));
        CHECK(start == places[i][1] && stop == start);
    }
    nsv_series_close(series);
    nsv_close(index);
    free(file.bytes);
}

static void test_series_errors(void) {
    buffer file;
    nsv_series *series;
    nsv_index *index = open_buffer(sample);
    FAILS(NSV_ERROR_UNSUPPORTED, nsv_series_open(index, &series, &error));
    nsv_close(index);
    FAILS(NSV_ERROR_ARGUMENT, try_panel("b", &file));
    free(file.bytes);

    OK(try_panel("a", &file));
    OK(nsv_series_open(index = open_buffer(file), &series, &error));
    nsv_number bounds[] = {{100}, {900}};
    nsv_range range = range_of_sample(bounds);
    nsv_point point;
    FAILS(NSV_ERROR_ARGUMENT, nsv_series_extreme(series, &range, NSV_BOTH, &point, &error));
    FAILS(NSV_ERROR_ARGUMENT, nsv_series_extreme(series, NULL, NSV_MAX, &point, &error));
    FAILS(NSV_ERROR_POSITION, nsv_series_point(series, &range, LENGTH / 2, &point, &error));
    reads = (fault){0, 2};
    FAILS(NSV_ERROR_IO, nsv_series_extreme(series, &range, NSV_MAX, &point, &error));
    range.times.fetch = NULL;
    FAILS(NSV_ERROR_ARGUMENT, nsv_series_extreme(series, &range, NSV_MAX, &point, &error));
    range = (nsv_range){.segment = 2, .values = range.values};
    FAILS(NSV_ERROR_ARGUMENT, nsv_series_extreme(series, &range, NSV_MAX, &point, &error));
    range.segment = 1;
    memset(values, 0, sizeof values);
    FAILS(NSV_ERROR_CHANGED,
          nsv_series_crossing(series, &range, NSV_ABOVE, (nsv_number){126}, 0, &point, &error));
    nsv_series_close(series);
    nsv_close(index);
    free(file.bytes);
}

/* Each question that reads a column, until one fails. */
static nsv_status ask_everything(const nsv_series *series, const nsv_range *range) {
    nsv_event_rule rule = {NSV_ABOVE, {120}, &(nsv_number){5000}, {0}};
    nsv_point point;
    nsv_event events[4];
    nsv_peak peaks[4];
    nsv_status status = nsv_series_extreme(series, range, NSV_MIN, &point, &error);
    if (!status)
        status = nsv_series_crossing(series, range, NSV_ABOVE, rule.level, 1, &point, &error);
    if (!status)
        status = nsv_series_events(series, range, &rule, events, 4, &(nsv_progress){0}, &error);
    return status ? status
                  : nsv_series_peaks(series, range, NSV_MAX, (nsv_number){200}, peaks, 4,
                                     &(nsv_progress){0}, &error);
}

static int fetch_value(void *context, int64_t row, nsv_block *block) {
    *block = (nsv_block){(const int32_t *)context + row, 0, row, 1};
    return strikes(&reads);
}

/* From the read that is due to fail on, every time is before the first. */
static int fetch_changing_time(void *context, int64_t row, nsv_block *block) {
    static const int64_t wrong = -1;
    bool has_changed = ++reads.uses >= reads.failing;
    *block = (nsv_block){has_changed ? &wrong : (const int64_t *)context + row, 0, row, 1};
    return 0;
}

static void test_series_columns_that_fail_or_change(void) {
    buffer file;
    nsv_series *series;
    OK(try_panel("a", &file));
    nsv_index *index = open_buffer(file);
    OK(nsv_series_open(index, &series, &error));
    nsv_number bounds[] = {{100 * 100}, {600 * 600}};
    nsv_range range = range_of_sample(bounds);
    range.values = (nsv_column){.fetch = fetch_value, .context = values};
    reads = (fault){0, 0};
    OK(ask_everything(series, &range));
    for (long use = reads.uses; use; use--) {
        reads = (fault){0, use};
        FAILS(NSV_ERROR_IO, ask_everything(series, &range));
    }

    range = range_of_sample(bounds);
    range.times.fetch = fetch_changing_time;
    reads = (fault){0, 1000000};
    OK(ask_everything(series, &range));
    for (long use = reads.uses; use; use--) {
        reads = (fault){0, use};
        nsv_status status = ask_everything(series, &range);
        /* The last reads only give an answer its time, which nothing contradicts. */
        CHECK(status == NSV_ERROR_CHANGED || (status == NSV_OK && use > 1));
    }
    nsv_series_close(series);
    nsv_close(index);
    free(file.bytes);
}

static nsv_status try_panel_and_verify(void) {
    buffer file;
    nsv_index *index = NULL;
    nsv_status status = try_panel("a", &file);
    if (!status) status = nsv_open_reader(read_buffer, &file, file.size, &index, &error);
    if (!status) status = nsv_verify(index, &error);
    nsv_close(index);
    free(file.bytes);
    return status;
}

static void test_series_failures(void) {
    fault *kinds[] = {&allocations, &writes, &reads};
    for (size_t kind = 0; kind < COUNT_OF(kinds); kind++) {
        *kinds[kind] = (fault){0, 0};
        OK(try_panel_and_verify());
        for (long use = kinds[kind]->uses; use; use--) {
            *kinds[kind] = (fault){0, use};
            FAILS(kind ? NSV_ERROR_IO : NSV_ERROR_MEMORY, try_panel_and_verify());
        }
    }
}

static const test_case cases[] = {
    CASE(series_answers_without_allocating),  CASE(series_keys_are_utf8),
    CASE(series_range_without_rows),          CASE(series_errors),
    CASE(series_columns_that_fail_or_change), CASE(series_failures),
};

int main(int argc, char **argv) { return run_case(cases, COUNT_OF(cases), argc, argv); }
