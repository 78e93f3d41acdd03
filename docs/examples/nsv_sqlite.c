/* SQL functions over the blobs of the table nsv_indexes(name TEXT PRIMARY KEY, data BLOB).
 * The rows of a series are those of the table of its name: (time INTEGER, value REAL), in order of
 * time and with rowids from 1. */
#include <nsvindex.h>
#include <sqlite3ext.h>
SQLITE_EXTENSION_INIT1

typedef struct {
    const char *name;
    enum { EXTREME, COUNT, NEIGHBOR, SERIES_EXTREME, SERIES_CROSSING } kind;
    nsv_side side;
    nsv_search search;
    int required, optional;
} sql_function;

static const sql_function functions[] = {
    {"nsv_argmin", EXTREME, NSV_MIN, 0, 2, 1},
    {"nsv_argmax", EXTREME, NSV_MAX, 0, 2, 1},
    {"nsv_count_min", COUNT, NSV_MIN, 0, 2, 0},
    {"nsv_count_max", COUNT, NSV_MAX, 0, 2, 0},
    {"nsv_next_smaller", NEIGHBOR, NSV_MIN, NSV_NEXT, 1, 1},
    {"nsv_prev_smaller", NEIGHBOR, NSV_MIN, NSV_PREV, 1, 1},
    {"nsv_next_larger", NEIGHBOR, NSV_MAX, NSV_NEXT, 1, 1},
    {"nsv_prev_larger", NEIGHBOR, NSV_MAX, NSV_PREV, 1, 1},
    {"nsv_min", SERIES_EXTREME, NSV_MIN, 0, 2, 0},
    {"nsv_max", SERIES_EXTREME, NSV_MAX, 0, 2, 0},
    {"nsv_first_below", SERIES_CROSSING, NSV_MIN, 0, 3, 0},
    {"nsv_first_above", SERIES_CROSSING, NSV_MAX, 0, 3, 0},
};

typedef struct {
    sqlite3_blob *blob;
    nsv_index *index;
    /* Opened by the first question in times. */
    nsv_series *series;
} stored_index;

static int read_blob(void *blob, uint64_t offset, size_t length, void *buffer) {
    return sqlite3_blob_read(blob, buffer, (int)length, (int)offset);
}

static void close_stored(void *pointer) {
    stored_index *stored = pointer;
    nsv_series_close(stored->series);
    nsv_close(stored->index);
    sqlite3_blob_close(stored->blob);
    sqlite3_free(stored);
}

/* Returns NULL, or why it failed. */
static const char *open_stored(sqlite3 *db, sqlite3_value *name, stored_index *stored,
                               nsv_error *error) {
    sqlite3_stmt *find;
    if (sqlite3_prepare_v2(db, "SELECT rowid FROM main.nsv_indexes WHERE name = ?", -1, &find, 0))
        return sqlite3_errmsg(db);
    sqlite3_bind_value(find, 1, name);
    int found = sqlite3_step(find) == SQLITE_ROW;
    sqlite3_int64 row = found ? sqlite3_column_int64(find, 0) : 0;
    if (sqlite3_finalize(find)) return sqlite3_errmsg(db);
    if (!found) return "nsv_indexes has no index of that name";
    if (sqlite3_blob_open(db, "main", "nsv_indexes", "data", row, 0, &stored->blob))
        return sqlite3_errmsg(db);
    uint64_t size = (uint64_t)sqlite3_blob_bytes(stored->blob);
    nsv_status status = nsv_open_reader(read_blob, stored->blob, size, &stored->index, error);
    return status ? error->message : NULL;
}

static nsv_status ask(const sql_function *function, const nsv_index *index, const int64_t *numbers,
                      int64_t *answer, nsv_error *error) {
    nsv_side side = function->side;
    if (function->kind == EXTREME)
        return nsv_extreme(index, side, numbers[0], numbers[1], numbers[2], answer, error);
    if (function->kind == COUNT)
        return nsv_count(index, side, numbers[0], numbers[1], answer, error);
    nsv_search or_equal = function->search == NSV_NEXT ? NSV_NEXT_OR_EQUAL : NSV_PREV_OR_EQUAL;
    nsv_search search = numbers[1] ? or_equal : function->search;
    return nsv_neighbor(index, side, search, numbers[0], answer, error);
}

enum { BLOCK_ROWS = 256 };

/* One column of a series' table, which the library reads a block at a time. */
typedef struct {
    sqlite3 *db;
    const unsigned char *table;
    int is_time;
    nsv_number rows[BLOCK_ROWS];
} table_column;

static int fetch_rows(void *context, int64_t row, nsv_block *block) {
    table_column *column = context;
    *block = (nsv_block){column->rows, sizeof *column->rows, row - row % BLOCK_ROWS, 0};
    char *sql = sqlite3_mprintf(
        "SELECT rowid, time, value FROM main.\"%w\" WHERE rowid > %lld ORDER BY rowid",
        column->table, (long long)block->first_row);
    sqlite3_stmt *select = NULL;
    int failed = !sql || sqlite3_prepare_v2(column->db, sql, -1, &select, 0);
    while (!failed && block->count < BLOCK_ROWS && sqlite3_step(select) == SQLITE_ROW) {
        nsv_number *cell = &column->rows[block->count++];
        if (column->is_time)
            cell->i = sqlite3_column_int64(select, 1);
        else
            cell->f = sqlite3_column_double(select, 2);
        failed = sqlite3_column_int64(select, 0) != block->first_row + block->count;
    }
    sqlite3_free(sql);
    return sqlite3_finalize(select) || failed;
}

/* Sets the result to the answer as JSON, if there is one. Returns NULL, or why it failed. */
static const char *ask_series(sqlite3_context *context, stored_index *stored,
                              sqlite3_value **arguments, nsv_error *error) {
    if (!stored->series && nsv_series_open(stored->index, &stored->series, error))
        return error->message;
    const nsv_schema *schema = &nsv_series_describe(stored->series)->schema;
    if (schema->time_type != NSV_INT64 || schema->value_type != NSV_FLOAT64 || schema->key_columns)
        return "the index is not of one series of real values at integer times";

    table_column values = {
        sqlite3_context_db_handle(context), sqlite3_value_text(arguments[0]), 0, {{0}}};
    table_column times = {values.db, values.table, 1, {{0}}};
    nsv_number start = {sqlite3_value_int64(arguments[1])},
               stop = {sqlite3_value_int64(arguments[2])};
    nsv_range range = {.start = &start,
                       .stop = &stop,
                       .values = {.fetch = fetch_rows, .context = &values},
                       .times = {.fetch = fetch_rows, .context = &times}};
    const sql_function *function = sqlite3_user_data(context);
    nsv_point point;
    if (function->kind == SERIES_EXTREME
            ? nsv_series_extreme(stored->series, &range, function->side, &point, error)
            : nsv_series_crossing(
                  stored->series, &range, function->side == NSV_MAX ? NSV_ABOVE : NSV_BELOW,
                  (nsv_number){.f = sqlite3_value_double(arguments[3])}, 0, &point, error))
        return error->message;
    if (point.row >= 0)
        sqlite3_result_text(context,
                            sqlite3_mprintf("{\"time\":%lld,\"value\":%!.17g}",
                                            (long long)point.time.i, point.value.f),
                            -1, sqlite3_free);
    return NULL;
}

static void call(sqlite3_context *context, int count, sqlite3_value **arguments) {
    const sql_function *function = sqlite3_user_data(context);
    int64_t numbers[] = {0, 0, 1};
    for (int i = 0; i < count; i++)
        if (sqlite3_value_type(arguments[i]) == SQLITE_NULL) return;
    for (int i = 1; i < count; i++) {
        int type = sqlite3_value_type(arguments[i]),
            is_level = function->kind == SERIES_CROSSING && i == 3;
        if (type != SQLITE_INTEGER && !(is_level && type == SQLITE_FLOAT)) {
            sqlite3_result_error(context,
                                 "positions and times must be integers, and a level a number", -1);
            return;
        }
        numbers[i - 1] = sqlite3_value_int64(arguments[i]);
    }

    /* While the name is constant, SQLite keeps the open index from one row to the next. */
    stored_index *kept = sqlite3_get_auxdata(context, 0);
    stored_index *stored = kept ? kept : sqlite3_malloc(sizeof *stored);
    if (!stored) {
        sqlite3_result_error_nomem(context);
        return;
    }
    nsv_error error;
    const char *failure = NULL;
    if (!kept) {
        *stored = (stored_index){NULL, NULL, NULL};
        failure = open_stored(sqlite3_context_db_handle(context), arguments[0], stored, &error);
    }
    int64_t answer;
    if (!failure && function->kind >= SERIES_EXTREME)
        failure = ask_series(context, stored, arguments, &error);
    else if (!failure && ask(function, stored->index, numbers, &answer, &error))
        failure = error.message;
    else if (!failure)
        sqlite3_result_int64(context, answer);
    if (failure) sqlite3_result_error(context, failure, -1);
    if (!kept && failure) close_stored(stored);
    if (!kept && !failure) sqlite3_set_auxdata(context, 0, stored, close_stored);
}

/* The state of the aggregate nsv_series(time, value), which gives the blob of a series. */
typedef struct {
    nsv_series_builder *builder;
    sqlite3_str *bytes;
} series_in_progress;

static int append_bytes(void *bytes, const void *data, size_t size) {
    if (size > INT32_MAX) return 1;
    sqlite3_str_append(bytes, data, (int)size);
    return sqlite3_str_errcode(bytes);
}

static void add_row(sqlite3_context *context, int count, sqlite3_value **arguments) {
    static const nsv_schema schema = {.value_type = NSV_FLOAT64, .time_type = NSV_INT64};
    series_in_progress *series = sqlite3_aggregate_context(context, sizeof *series);
    (void)count;
    if (!series) {
        sqlite3_result_error_nomem(context);
        return;
    }
    int type = sqlite3_value_type(arguments[1]);
    if (sqlite3_value_type(arguments[0]) != SQLITE_INTEGER || type == SQLITE_TEXT ||
        type == SQLITE_BLOB) {
        sqlite3_result_error(context, "times must be integers, and values numbers or NULL", -1);
        return;
    }
    int64_t time = sqlite3_value_int64(arguments[0]);
    double value = sqlite3_value_double(arguments[1]);
    uint8_t missing = type == SQLITE_NULL;
    nsv_error error;
    if (!series->bytes) series->bytes = sqlite3_str_new(NULL);
    if ((!series->builder && nsv_series_builder_new(&schema, NSV_LAYOUT_DEFAULT, append_bytes,
                                                    series->bytes, &series->builder, &error)) ||
        nsv_series_builder_append(series->builder, &time, &value, &missing, 1, &error))
        sqlite3_result_error(context, error.message, -1);
}

static void finish_series(sqlite3_context *context) {
    series_in_progress *series = sqlite3_aggregate_context(context, 0);
    if (!series || !series->bytes) return;
    nsv_error error;
    if (nsv_series_builder_finish(series->builder, &error))
        sqlite3_result_error(context, error.message, -1);
    else
        sqlite3_result_blob(context, sqlite3_str_value(series->bytes),
                            sqlite3_str_length(series->bytes), SQLITE_TRANSIENT);
    nsv_series_builder_free(series->builder);
    sqlite3_free(sqlite3_str_finish(series->bytes));
}

int sqlite3_nsvsqlite_init(sqlite3 *db, char **message, const sqlite3_api_routines *api) {
    SQLITE_EXTENSION_INIT2(api);
    (void)message;
    int status = sqlite3_create_function(db, "nsv_series", 2, SQLITE_UTF8, NULL, NULL, add_row,
                                         finish_series);
    for (size_t i = 0; i < sizeof functions / sizeof *functions; i++) {
        const sql_function *function = &functions[i];
        for (int extra = 0; extra <= function->optional && !status; extra++)
            status = sqlite3_create_function(db, function->name, 1 + function->required + extra,
                                             SQLITE_UTF8, (void *)function, call, NULL, NULL);
    }
    return status;
}
