#include "census.h"

#include "../query/queries.h"

static bool locate_block_streams(reading *in, uint64_t block, block_streams *streams) {
    chunk_view chunk = chunk_at(in, block >> CHUNK_LOG);
    block_view view;
    if (!view_block(in, &chunk, block, &view)) return false;
    block_kind kind = kind_of_block(&view) == BLOCK_PLAIN ? BLOCK_PLAIN : BLOCK_ANY;
    return decoded_well(in, block, locate_streams(ISA_PORTABLE, kind, &view, streams));
}

nsv_status nsvi_block_keys(const nsv_index *index, nsv_side side, uint64_t block, uint64_t *keys,
                           nsv_error *error) {
    reading in;
    nsv_status status = nsvi_start_reading(&in, index, side, error);
    if (status) return status;
    uint64_t start = block << index->shape.block_log;
    block_streams streams = {0};
    locate_block_streams(&in, block, &streams);
    keys[0] = 2 * streams.first_depth;
    nsvi_decode_keys(&in, start, min64(start + (1u << index->shape.block_log), index->length),
                     keys + 1);
    return nsvi_finish_reading(&in);
}

nsv_status nsvi_chunk_end(const nsv_index *index, uint64_t number, uint64_t *end,
                          nsv_error *error) {
    reading in;
    nsv_status status = nsvi_start_reading(&in, index, first_side(index), error);
    if (status) return status;
    chunk_place place = place_of_chunk(&in, node_at(&in, 0, number), number);
    *end = place.offset + place.size;
    return nsvi_finish_reading(&in);
}

static void count_side(const block_streams *streams, unsigned slot, block_census *census) {
    uint64_t *bits = census->stream_bits;
    if (!slot) {
        census->header_bits += 8 * streams->header_size;
        bits[STREAM_M] += streams->missing.size;
        bits[STREAM_C] += streams->repeats.size;
    }
    /* The sides of a plain block share their colors, and those of any other U. */
    if (!slot || streams->plain) bits[STREAM_U] += streams->poppers.size;
    if (!slot || !streams->plain) bits[STREAM_COLORS] += streams->side.colors.size;
    bits[STREAM_D] += 8 * streams->side.trit_bytes;
    bits[STREAM_E] += streams->side.code_size;
    int form = streams->direct ? FORM_DIRECT : (int)streams->side.form;
    census->sides_by_form[slot][streams->plain ? FORM_PLAIN : form]++;
}

nsv_status nsvi_take_census(const nsv_index *index, uint64_t start, uint64_t stop,
                            interrupter interrupt, block_census *census, nsv_error *error) {
    reading in;
    nsv_status status = nsvi_start_reading(&in, index, first_side(index), error);
    if (status) return status;
    memset(census, 0, sizeof *census);
    for (uint64_t block = start; block < stop && !in.status; block++) {
        if (block % CHUNK_BLOCKS == 0)
            census->table_bits += 8 * chunk_at(&in, block >> CHUNK_LOG).table_size;
        for (unsigned slot = 0; slot < index->shape.side_count; slot++) {
            nsvi_switch_side(&in, slot);
            block_streams streams = {0};
            if (locate_block_streams(&in, block, &streams)) count_side(&streams, slot, census);
        }
        poll_interrupter(&in, interrupt, block);
    }
    return nsvi_finish_reading(&in);
}
