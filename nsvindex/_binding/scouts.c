/* The scouts of overlap.py for a mapped file, where Python would be slower than the disk. */
#include "reader.h"

#define NOTES_LOG 14
#define NOTE_ROOM ((size_t)1 << NOTES_LOG)

typedef struct {
    const uint8_t *bytes;
    /* Bytes from this offset on are not refused. */
    uint64_t at_hand_from, round;
    /* A hash table of the round in which the disk was asked for the part at each offset. Once it
     * is half full, nothing more is refused. */
    size_t note_count;
    struct {
        uint64_t offset, round;
    } notes[NOTE_ROOM];
} expedition;

static int read_if_fetched(void *context, uint64_t offset, size_t size, void *buffer) {
    expedition *state = context;
    if (offset < state->at_hand_from && state->note_count < NOTE_ROOM / 2) {
        size_t slot = (size_t)(offset * UINT64_C(0x9E3779B97F4A7C15) >> (64 - NOTES_LOG));
        while (state->notes[slot].offset && state->notes[slot].offset != offset)
            slot = (slot + 1) % NOTE_ROOM;
        if (!state->notes[slot].offset) {
            state->note_count++;
            state->notes[slot].offset = offset;
            state->notes[slot].round = state->round;
            start_reading_pages(state->bytes + offset, size);
        }
        if (state->notes[slot].round == state->round) return 1;
    }
    memcpy(buffer, state->bytes + offset, size);
    return 0;
}

/* Each scout is three arguments. Those that are refused move to the front. */
static void send_rounds(expedition *state, size_t size, uint64_t upper_levels, int op,
                        nsv_side side, int64_t *scouts, size_t count) {
    nsv_index *index;
    if (nsv_open_reader(read_if_fetched, state, size, &index, NULL)) return;
    state->at_hand_from = upper_levels;
    start_reading_pages(state->bytes + upper_levels, size - (size_t)upper_levels);
    for (; count; state->round++) {
        size_t refused = 0;
        for (size_t i = 0; i < count; i++) {
            int64_t answers[2];
            if (ask_one(index, op, side, scouts + 3 * i, answers, NULL) == NSV_ERROR_IO)
                memmove(scouts + 3 * refused++, scouts + 3 * i, 3 * sizeof *scouts);
        }
        count = refused;
    }
    nsv_close(index);
}

PyObject *send_scouts(PyObject *Py_UNUSED(module), PyObject *args) {
    Py_buffer mapping, scouts;
    unsigned long long upper_levels;
    int op, side;
    if (!PyArg_ParseTuple(args, "y*Kiiw*", &mapping, &upper_levels, &op, &side, &scouts))
        return NULL;
    /* Scouts only save time, so a failure needs no report. */
    expedition *state = calloc(1, sizeof *state);
    if (state) {
        state->bytes = mapping.buf;
        PyThreadState *thread = PyEval_SaveThread();
        send_rounds(state, (size_t)mapping.len, min64(upper_levels, (uint64_t)mapping.len), op,
                    (nsv_side)side, scouts.buf, (size_t)scouts.len / (3 * sizeof(int64_t)));
        PyEval_RestoreThread(thread);
    }
    size_t asked = state ? state->note_count : 0;
    free(state);
    PyBuffer_Release(&mapping);
    PyBuffer_Release(&scouts);
    return PyLong_FromSize_t(asked);
}
