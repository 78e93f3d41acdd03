/* SQL functions over the blobs of the table nsv_indexes(name TEXT PRIMARY KEY, data BLOB). */
#include <nsvindex.h>
#include <sqlite3ext.h>
SQLITE_EXTENSION_INIT1

typedef struct {
    const char *name;
    enum { EXTREME, COUNT, NEIGHBOR } kind;
    nsv_side side;
    nsv_search search;
    int positions, optional;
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
};

typedef struct {
    sqlite3_blob *blob;
    nsv_index *index;
} stored_index;

static int read_blob(void *blob, uint64_t offset, size_t length, void *buffer) {
    return sqlite3_blob_read(blob, buffer, (int)length, (int)offset);
}

static void close_stored(void *pointer) {
    stored_index *stored = pointer;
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

static void call(sqlite3_context *context, int count, sqlite3_value **arguments) {
    int64_t numbers[] = {0, 0, 1}, answer = 0;
    for (int i = 0; i < count; i++)
        if (sqlite3_value_type(arguments[i]) == SQLITE_NULL) return;
    for (int i = 1; i < count; i++) {
        if (sqlite3_value_type(arguments[i]) != SQLITE_INTEGER) {
            sqlite3_result_error(context, "the arguments after the name must be integers", -1);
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
        *stored = (stored_index){NULL, NULL};
        failure = open_stored(sqlite3_context_db_handle(context), arguments[0], stored, &error);
    }
    if (!failure && ask(sqlite3_user_data(context), stored->index, numbers, &answer, &error))
        failure = error.message;
    if (failure)
        sqlite3_result_error(context, failure, -1);
    else
        sqlite3_result_int64(context, answer);
    if (!kept && failure) close_stored(stored);
    if (!kept && !failure) sqlite3_set_auxdata(context, 0, stored, close_stored);
}

int sqlite3_nsvsqlite_init(sqlite3 *db, char **message, const sqlite3_api_routines *api) {
    SQLITE_EXTENSION_INIT2(api);
    (void)message;
    int status = SQLITE_OK;
    for (size_t i = 0; i < sizeof functions / sizeof *functions; i++) {
        const sql_function *function = &functions[i];
        for (int extra = 0; extra <= function->optional && !status; extra++)
            status = sqlite3_create_function(db, function->name, 1 + function->positions + extra,
                                             SQLITE_UTF8, (void *)function, call, NULL, NULL);
    }
    return status;
}
