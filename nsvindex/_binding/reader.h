/* What the shortcuts and the scouts need of _core.Reader. */
#ifndef NSV_READER_H
#define NSV_READER_H

#include "binding.h"

typedef struct {
    PyObject_HEAD nsv_index *index;
    /* The index is in `memory`, or comes from calling `read`. */
    Py_buffer memory;
    PyObject *read;
    /* Calls in progress, counted under the GIL. The last of them completes a close(). */
    Py_ssize_t users;
    bool closed, mapped;
} reader;

/* Around any use of the index. The first raises if it is closed. */
bool enter_reader(reader *self);
void leave_reader(reader *self);

/* The first four are the kinds of nsv_search, so adding 1 to NEXT or PREV accepts equal values. */
enum {
    NEXT = NSV_NEXT,
    PREV = NSV_PREV,
    EXTREME = NSV_PREV_OR_EQUAL + 1,
    COUNT,
    FIRST_PRESENT,
    LAST_PRESENT,
    BASES
};

static inline Py_ssize_t answers_of_one_query(int op) { return op == BASES ? 2 : 1; }

/* The arrays that an operation does not need are NULL. */
typedef struct {
    int op;
    nsv_side side;
    size_t count;
    const int64_t *arrays[3];
    int64_t *answers;
} query_batch;

nsv_status ask_batch(const nsv_index *index, query_batch batch, nsv_error *error);
/* For a mapped file. Adds the queries that had scouts to `scouted`. */
nsv_status ask_batch_with_scouts(const nsv_index *index, query_batch batch, size_t *scouted,
                                 nsv_error *error);
nsv_status ask_one(const nsv_index *index, int op, nsv_side side, const int64_t given[3],
                   int64_t answers[2], nsv_error *error);

/* It keeps the GIL, as releasing it would take longer. */
PyObject *answer_one(reader *self, int op, nsv_side side, const int64_t given[3]);
/* It sets an exception only if the index is closed or a read fails. */
nsv_status answer_many(reader *self, query_batch batch, size_t *scouted, nsv_error *error);

#endif
