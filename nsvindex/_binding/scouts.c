/* Batches on a mapped file, whose pages may have to come from a disk.
 *
 * A batch goes in runs. After one that waited for the disk, the next queries are sent ahead as
 * scouts, as in overlap.py: each stops at the first part that has not been asked for, the disk is
 * asked for all those parts at once, and they try again. */
#include "reader.h"

#include "read/checked_access.h"

/* Runs grow from the first length to the last, so that a wait is noticed early and a warm file pays
 * for few system calls. */
#define FIRST_RUN 1
#define RUN_GROWTH 16
#define LONGEST_RUN 8192

#define MOST_SCOUTS 4096
/* More than a query has parts to read. The rare one that needs more just waits for them later. */
#define MOST_ROUNDS 32
/* Reading through a gap of this many bytes costs about as much as another request. */
#define WIDEST_GAP (24 << 10)

typedef struct {
    uint64_t start, stop;
} extent;

typedef struct {
    /* The part that it stopped at. */
    extent wanted;
    int64_t arguments[3];
} scout;

typedef struct {
    scout scouts[MOST_SCOUTS];
    /* What the last round asked the disk for, in order. */
    extent asked[MOST_SCOUTS], refused;
    size_t count, asked_count;
} expedition;

static int by_start(const void *left, const void *right) {
    uint64_t a = ((const extent *)left)->start, b = ((const extent *)right)->start;
    return (a > b) - (a < b);
}

static int against_extent(const void *part, const void *whole) {
    const extent *a = part, *b = whole;
    return (a->stop > b->stop) - (a->start < b->start);
}

static int refuse_unless_asked(void *context, uint64_t offset, size_t size,
                               void *Py_UNUSED(buffer)) {
    expedition *party = context;
    party->refused = (extent){offset, offset + size};
    return !bsearch(&party->refused, party->asked, party->asked_count, sizeof(extent),
                    against_extent);
}

/* Queries in a row that lie in the same chunks share a scout. Returns how many they stand for. */
static size_t choose_scouts(expedition *party, const nsv_index *index, query_batch batch) {
    unsigned span_log = entry_span_log(index, 0);
    size_t i = 0;
    for (party->count = party->asked_count = 0; i < batch.count && party->count < MOST_SCOUTS;
         i++) {
        scout *next = &party->scouts[party->count];
        *next = (scout){.arguments = {0, 0, 1}};
        for (int k = 0; k < 3 && batch.arrays[k]; k++) next->arguments[k] = batch.arrays[k][i];
        party->count += !i || (uint64_t)((next->arguments[0] ^ next[-1].arguments[0]) |
                                         (next->arguments[1] ^ next[-1].arguments[1])) >>
                                  span_log;
    }
    return i;
}

/* The scouts stay sorted, so that they go on in the order in which their parts arrive. */
static void ask_disk(expedition *party, const uint8_t *bytes) {
    qsort(party->scouts, party->count, sizeof(scout), by_start);
    party->asked_count = 0;
    for (size_t i = 0; i < party->count;) {
        extent merged = party->scouts[i].wanted;
        while (++i < party->count && party->scouts[i].wanted.start <= merged.stop + WIDEST_GAP)
            merged.stop = max64(merged.stop, party->scouts[i].wanted.stop);
        start_reading_pages(bytes + merged.start, (size_t)(merged.stop - merged.start));
        party->asked[party->asked_count++] = merged;
    }
}

/* What `index` has checked is taken to be in memory. */
static void send_scouts(expedition *party, nsv_index index, query_batch batch) {
    index.read = refuse_unless_asked;
    index.read_context = party;
    for (int round = 0; party->count && round < MOST_ROUNDS; round++) {
        size_t stopped = 0;
        for (size_t i = 0; i < party->count; i++) {
            scout one = party->scouts[i];
            int64_t answers[2];
            if (ask_one(&index, batch.op, batch.side, one.arguments, answers, NULL) != NSV_ERROR_IO)
                continue;
            one.wanted = party->refused;
            party->scouts[stopped++] = one;
        }
        party->count = stopped;
        ask_disk(party, index.bytes);
    }
}

/* Returns how many queries it prepared for. Scouts only save time, so a failure needs no report.
 * Where waits are `frequent`, pages that were read before may have been dropped since. */
static size_t scout_ahead(const nsv_index *index, query_batch batch, bool frequent) {
    expedition *party = malloc(sizeof *party);
    if (!party) return batch.count;
    nsv_index *unchecked = NULL;
    if (frequent) nsv_open_memory(index->bytes, (size_t)index->size, &unchecked, NULL);
    size_t covered = choose_scouts(party, index, batch);
    send_scouts(party, unchecked ? *unchecked : *index, batch);
    nsv_close(unchecked);
    free(party);
    return covered;
}

static query_batch part_of_batch(query_batch batch, size_t first, size_t most) {
    batch.count = (size_t)min64(batch.count - first, most);
    for (int k = 0; k < 3 && batch.arrays[k]; k++) batch.arrays[k] += first;
    batch.answers += first * (size_t)answers_of_one_query(batch.op);
    return batch;
}

nsv_status ask_batch_with_scouts(const nsv_index *index, query_batch batch, size_t *scouted,
                                 nsv_error *error) {
    size_t done = 0, length = FIRST_RUN;
    long faults = major_faults();
    for (bool prepared = false;;) {
        query_batch run = part_of_batch(batch, done, length);
        nsv_status status = ask_batch(index, run, error);
        if (status) error->query += done;
        if (status || (done += run.count) == batch.count) return status;
        size_t waits = (size_t)(major_faults() - faults);
        faults += (long)waits;
        if (prepared) {
            length = FIRST_RUN;
            prepared = false;
        } else if (waits) {
            length = scout_ahead(index, part_of_batch(batch, done, SIZE_MAX), 8 * waits >= length);
            *scouted += length;
            prepared = true;
        } else {
            length = (size_t)min64(RUN_GROWTH * length, LONGEST_RUN);
        }
    }
}
