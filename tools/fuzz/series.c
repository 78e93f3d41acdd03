/* The fuzz target's questions to a series. */
#include "fuzzing.h"

#include "series/answers.h"

/* A column that hands out copies of exactly a block, so that the sanitizer sees a read outside it,
 * or after the next call. */
typedef struct {
    const void *data;
    int64_t length;
    size_t width;
    bool misbehaves;
    uint8_t *copy;
} lent_column;

static int lend_block(void *context, int64_t row, nsv_block *block) {
    lent_column *column = context;
    REQUIRE(row >= 0);
    free(column->copy);
    column->copy = NULL;
    if (row >= column->length || (column->misbehaves && !below(50))) return 1;
    if (column->misbehaves && !below(50)) row = below(column->length);
    int64_t first = row - below(row < 40 ? row + 1 : 40);
    int64_t count = row - first + 1 + below(column->length - row < 40 ? column->length - row : 40);
    size_t size = (size_t)count * column->width;
    REQUIRE((column->copy = malloc(size)));
    memcpy(column->copy, (const uint8_t *)column->data + (size_t)first * column->width, size);
    *block = (nsv_block){column->copy, (ptrdiff_t)column->width, first, count};
    return 0;
}

static nsv_column draw_column(lent_column *column) {
    if (below(2)) return (nsv_column){{NULL, 0, 0, 0}, lend_block, column};
    return (nsv_column){{column->data, (ptrdiff_t)column->width, 0, column->length}, NULL, NULL};
}

static nsv_number draw_number(nsv_type type) {
    int64_t small = below(2) ? below(12) : below(30000) - 1000;
    if (!below(16)) return (nsv_number){below(2) ? INT64_MAX : INT64_MIN};
    return is_float_type(type) ? (nsv_number){.f = (double)small / 2} : (nsv_number){small};
}

static void ask_keys(const nsv_series *series, int64_t segment, bool verified) {
    const nsv_schema *schema = &nsv_series_describe(series)->schema;
    nsv_key key[NSV_MAX_KEY_COLUMNS];
    char texts[NSV_MAX_KEY_COLUMNS][16];
    for (size_t i = 0; i < schema->key_columns; i++)
        if (nsv_series_key(series, segment, i, texts[i], sizeof texts[i], key + i, NULL) ||
            key[i].size > sizeof texts[i])
            return;
    int64_t found;
    nsv_status status = nsv_series_find(series, key, &found, NULL);
    REQUIRE(!verified || !schema->key_columns || (!status && found == segment));
}

/* The questions that only the Python package asks. */
static void ask_privately(const nsv_series *series, const nsv_range *range, nsv_side side) {
    const nsv_series_facts *facts = nsv_series_describe(series);
    nsv_type time = facts->schema.time_type, value = facts->schema.value_type;
    if (!is_number_type(time) || !is_number_type(value)) return;
    series_query queries[4];
    int64_t answers[ROLLING_LENGTH];
    for (size_t i = 0; i < 4; i++)
        queries[i] =
            (series_query){below(facts->segments + 1) - 1,
                           {rank_of(time, draw_number(time)), rank_of(time, draw_number(time))},
                           ranks_past(value, side, rank_of(value, draw_number(value)), true)};
    question q;
    nsvi_start_question(&q, series, &range->values, &range->times, NULL);
    nsvi_series_extremes(&q, side, 4, queries, answers);
    if (below(2)) nsvi_forget_failure(&q);
    nsvi_series_crossings(&q, side, below(2), 4, queries, answers);
    select_segment(&q, range->segment);
    stretch all = q.segment.positions;
    uint64_t gap = draw_number(time).u & ~SIGN_BIT;
    nsvi_best_positions(&q, side, all, below(2) ? &gap : NULL, (size_t)below(9), answers);
    nsvi_rolling_positions(&q, side, (nsv_number){.u = gap},
                           overlap(all, (stretch){0, all.start + 100}), answers);
    nsvi_finish_question(&q);
}

void fuzz_series_section(const nsv_index *index, bool verified) {
    nsv_series *series;
    if (nsv_series_open(index, &series, NULL)) return;
    const nsv_series_facts *facts = nsv_series_describe(series);
    nsv_type time = facts->schema.time_type, value = facts->schema.value_type;
    nsv_number numbers[2][80], start = draw_number(time), stop = draw_number(time),
                               gap = draw_number(time);
    for (int64_t i = 0, step = below(1200); i < 80; i++) {
        numbers[0][i] = draw_number(value);
        numbers[1][i].i = i % 25 * step;
    }
    lent_column values = {numbers[0], 80, width_of(value), below(2), NULL};
    lent_column times = {numbers[1], 80, width_of(time), below(2), NULL};
    nsv_range range = {below(facts->segments), below(2) ? &start : NULL, below(2) ? &stop : NULL,
                       draw_column(&values), draw_column(&times)};
    nsv_side side = (nsv_side)(1 + below(2));
    nsv_event_rule rule = {
        (nsv_comparison)below(4), draw_number(value), below(2) ? &gap : NULL, {0}};
    int64_t length = nsv_length(index), first, last;
    nsv_point point;
    nsv_status status;
#define ANSWERS(call) (!(status = (call)))
#define CHECK(call, condition)                                                                     \
    REQUIRE(ANSWERS(call) ? (condition) : status != NSV_ERROR_DAMAGED || !verified)
    CHECK(nsv_series_positions(series, &range, &first, &last, NULL),
          first >= 0 && first <= last && last <= length);
    CHECK(nsv_series_point(series, &range, below(length), &point, NULL), point.position < length);
    CHECK(nsv_series_extreme(series, &range, side, &point, NULL), point.position < length);
    CHECK(nsv_series_crossing(series, &range, rule.comparison, rule.level, (int)below(2), &point,
                              NULL),
          point.position < length);
    nsv_event events[3];
    nsv_peak peaks[3];
    for (int kind = 0; kind < 2; kind++) {
        nsv_progress progress = {0, 0, 0};
        for (int calls = 0; calls < 20 && !progress.finished; calls++) {
            int64_t done = progress.positions_done;
            CHECK(kind ? nsv_series_events(series, &range, &rule, events, 3, &progress, NULL)
                       : nsv_series_peaks(series, &range, side, rule.level, peaks, 3, &progress,
                                          NULL),
                  progress.finished || progress.positions_done > done);
        }
    }
#undef CHECK
    ask_keys(series, range.segment, verified);
    ask_privately(series, &range, side);
    free(values.copy);
    free(times.copy);
    nsv_series_close(series);
}

/* The present rows of one segment. Heights are values, inverted for NSV_MIN. */
typedef struct {
    const nsv_series *series;
    nsv_range range;
    nsv_side side;
    int64_t count, rows[MAX_VALUES], heights[MAX_VALUES], times[MAX_VALUES];
    /* Those that are in the range. */
    int64_t start, stop;
} scanned_segment;

static int64_t height_of(const scanned_segment *scan, int64_t value) {
    return scan->side == NSV_MAX ? value : ~value;
}

static int64_t highest_between(const scanned_segment *scan, int64_t start, int64_t stop) {
    int64_t best = -1;
    for (int64_t i = start; i < stop; i++)
        if (best < 0 || scan->heights[i] > scan->heights[best]) best = i;
    return best;
}

static void require_point(const scanned_segment *scan, nsv_point point, int64_t i) {
    REQUIRE(point.row == (i < 0 ? -1 : scan->rows[i]) && point.position == point.row);
    REQUIRE(i < 0 ||
            (height_of(scan, point.value.i) == scan->heights[i] && point.time.i == scan->times[i]));
}

static void compare_events(const scanned_segment *scan) {
    int64_t level = scan->count ? scan->heights[below(scan->count)] : 0, first = -1, last = -1;
    bool or_equal = below(2);
    nsv_number gap = {below(12)};
    nsv_event_rule rule = {(nsv_comparison)(2 * (scan->side == NSV_MAX) + or_equal),
                           {height_of(scan, level)},
                           below(2) ? &gap : NULL,
                           {below(2) * below(9)}};
    nsv_progress progress = {0, 0, 0};
    nsv_event event;
#define PASSES(i) (scan->heights[i] > level || (or_equal && scan->heights[i] == level))
    for (int64_t i = scan->start; i < scan->stop; i++) {
        if (!PASSES(i)) continue;
        int64_t start = last = i;
        first = first < 0 ? i : first;
        for (int64_t k = i + 1;
             k < scan->stop && (rule.gap ? scan->times[k] - scan->times[last] <= gap.i : PASSES(k));
             k++)
            last = PASSES(k) ? k : last;
        i = last;
        int64_t stop_time = scan->times[last + (last + 1 < scan->stop)];
        if (stop_time - scan->times[start] < rule.min_duration.i) continue;
        REQUIRE(!nsv_series_events(scan->series, &scan->range, &rule, &event, 1, &progress, NULL));
        REQUIRE(progress.count && event.start.i == scan->times[start] &&
                event.stop.i == stop_time && event.ended == (last + 1 < scan->stop));
        require_point(scan, event.extreme, highest_between(scan, start, last + 1));
    }
    REQUIRE(!nsv_series_events(scan->series, &scan->range, &rule, &event, 1, &progress, NULL));
    REQUIRE(progress.finished && !progress.count);
    for (int latest = 0; latest < 2; latest++) {
        nsv_point point;
        REQUIRE(!nsv_series_crossing(scan->series, &scan->range, rule.comparison, rule.level,
                                     latest, &point, NULL));
        require_point(scan, point, latest ? last : first);
    }
}

static uint64_t scanned_drop(const scanned_segment *scan, int64_t top, int64_t way) {
    int64_t base = scan->heights[top];
    for (int64_t i = top; i >= 0 && i < scan->count && scan->heights[i] <= scan->heights[top];
         i += way)
        base = scan->heights[i] < base ? scan->heights[i] : base;
    return (uint64_t)scan->heights[top] - (uint64_t)base;
}

static void compare_peaks(const scanned_segment *scan) {
    nsv_number least = {below(below(2) ? 4 : 30)};
    nsv_progress progress = {0, 0, 0};
    nsv_peak peaks[4];
    size_t used = 0, capacity = 1 + (size_t)below(4);
    for (int64_t i = scan->start; i < scan->stop; i++) {
        if (!i || scan->heights[i - 1] >= scan->heights[i] ||
            (i + 1 < scan->count && scan->heights[i + 1] > scan->heights[i]))
            continue;
        uint64_t prominence = min64(scanned_drop(scan, i, -1), scanned_drop(scan, i, 1));
        if (!prominence || prominence < least.u) continue;
        if (used == progress.count) {
            REQUIRE(!nsv_series_peaks(scan->series, &scan->range, scan->side, least, peaks,
                                      capacity, &progress, NULL) &&
                    progress.count);
            used = 0;
        }
        REQUIRE(peaks[used].prominence.u == prominence);
        require_point(scan, peaks[used++].top, i);
    }
    REQUIRE(used == progress.count);
    REQUIRE(!nsv_series_peaks(scan->series, &scan->range, scan->side, least, peaks, capacity,
                              &progress, NULL));
    REQUIRE(progress.finished && !progress.count);
}

/* Segment k has the key -k and `each` rows, or what is left. */
static memory build_series(const int64_t *times, const int64_t *values, const uint8_t *missing,
                           int64_t length, int64_t each) {
    memory file = {NULL, 0};
    nsv_schema schema = {NSV_INT64, NSV_INT64, "", each < length, {NSV_INT16}};
    nsv_series_builder *builder;
    REQUIRE(!nsv_series_builder_new(&schema, (nsv_layout)below(2), write_memory, &file, &builder,
                                    NULL));
    for (int64_t done = 0, count; done < length; done += count) {
        nsv_key key = {{-done / each}, NULL, 0};
        if (schema.key_columns && done % each == 0)
            REQUIRE(!nsv_series_builder_start(builder, &key, NULL));
        count =
            1 + below((int64_t)min64((uint64_t)(length - done), (uint64_t)(each - done % each)));
        REQUIRE(!nsv_series_builder_append(builder, times + done, values + done, missing + done,
                                           (size_t)count, NULL));
    }
    REQUIRE(!nsv_series_builder_finish(builder, NULL));
    nsv_series_builder_free(builder);
    return file;
}

void fuzz_series_values(const int64_t *values, const uint8_t *missing, int64_t length) {
    static int64_t times[MAX_VALUES];
    static scanned_segment scan;
    int64_t each = below(2) ? length : length / 4 + 1 + below(length), step = below(2) * below(4);
    for (int64_t i = 0; i < length; i++)
        times[i] = i % each ? times[i - 1] + (step ? step : below(below(9) ? 3 : 40)) : below(9);
    memory file = build_series(times, values, missing, length, each);
    nsv_index *index;
    nsv_series *series;
    REQUIRE(!(below(8) ? nsv_open_memory(file.bytes, file.size, &index, NULL)
                       : nsv_open_reader(read_memory, &file, file.size, &index, NULL)));
    REQUIRE(!nsv_series_open(index, &series, NULL));
    lent_column lent[] = {{values, length, 8, false, NULL}, {times, length, 8, false, NULL}};
    nsv_number start = {below(2 * each)}, stop = {start.i + below(3 * each)};
    scan.series = series;
    scan.side = (nsv_side)(1 + below(2));
    scan.range = (nsv_range){below(nsv_series_describe(series)->segments), below(2) ? &start : NULL,
                             below(2) ? &stop : NULL, draw_column(lent), draw_column(lent + 1)};
    scan.count = scan.start = scan.stop = 0;
    for (int64_t row = scan.range.segment * each; row < length && row / each == scan.range.segment;
         row++) {
        if (missing[row]) continue;
        scan.rows[scan.count] = row;
        scan.heights[scan.count] = height_of(&scan, values[row]);
        scan.times[scan.count++] = times[row];
        scan.start += scan.range.start && times[row] < start.i;
        scan.stop += !scan.range.stop || times[row] < stop.i;
    }
    nsv_point point;
    REQUIRE(!nsv_series_extreme(series, &scan.range, scan.side, &point, NULL));
    require_point(&scan, point, highest_between(&scan, scan.start, scan.stop));
    compare_events(&scan);
    compare_peaks(&scan);
    ask_keys(series, scan.range.segment, true);
    if (!below(4)) fuzz_series_section(index, !nsv_verify(index, NULL));
    free(lent[0].copy);
    free(lent[1].copy);
    nsv_series_close(series);
    nsv_close(index);
    free(file.bytes);
}
