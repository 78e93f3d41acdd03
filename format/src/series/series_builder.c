/* Writing a series for an engine: the index as usual, and the section's arrays in memory. */
#include "../build/builder.h"
#include "segment_keys.h"
#include "span_summary.h"

/* A span costs up to 100 bytes: 0.1 bits for each element at this length. */
#ifndef SPAN_LENGTH
#define SPAN_LENGTH 8192
#endif

typedef struct {
    uint8_t *bytes;
    size_t size, capacity;
} growing_array;

/* A failure sticks to `status`, and what follows it does nothing. */
struct nsv_series_builder {
    nsv_builder *index_builder;
    instruction_set isa;
    nsv_status status;
    nsv_error *error;
    section_description about;
    growing_array arrays[ARRAY_COUNT];
    uint64_t length, segment_length;
    int64_t last_time;
    /* The step between all times so far, once there is one. */
    uint64_t step;
    bool has_step, is_uneven;
    /* The span that is being filled. */
    size_t span_length;
    uint8_t values[8 * SPAN_LENGTH], times[8 * SPAN_LENGTH], missing[SPAN_LENGTH];
    uint64_t scratch[SPAN_LENGTH];
};

static void require_of_engine(nsv_series_builder *builder, bool condition, const char *problem) {
    if (!condition && !builder->status)
        builder->status = nsvi_fail(builder->error, NSV_ERROR_ARGUMENT, "%s", problem);
}

static void add_bytes(nsv_series_builder *builder, growing_array *array, const void *bytes,
                      size_t size) {
    if (!builder->status && size > array->capacity - array->size) {
        size_t capacity = 2 * (array->size + size);
        uint8_t *larger =
            size < SIZE_MAX / 2 - array->size ? realloc(array->bytes, capacity) : NULL;
        if (larger)
            *array = (growing_array){larger, array->size, capacity};
        else
            builder->status = out_of_memory(builder->error);
    }
    if (builder->status || !size) return;
    memcpy(array->bytes + array->size, bytes, size);
    array->size += size;
}

static void add_integer(nsv_series_builder *builder, growing_array *array, uint64_t number,
                        unsigned width) {
    uint8_t bytes[8];
    store64(bytes, number);
    add_bytes(builder, array, bytes, width);
}

/* Element `row` of a span's column, or 0 for NO_LANDMARK. */
static void add_element(nsv_series_builder *builder, section_array array, elements from,
                        size_t row) {
    uint8_t bytes[8] = {0};
    unsigned width = width_of(from.type);
    if (row != NO_LANDMARK) copy_little_endian(bytes, from.data + row * width, width);
    add_bytes(builder, &builder->arrays[array], bytes, width);
}

static uint32_t bits_of_float(float number) {
    uint32_t bits;
    memcpy(&bits, &number, sizeof bits);
    return bits;
}

static elements contiguous(const void *data, stored_type type) {
    return (elements){data, (ptrdiff_t)type.width, type.type, false};
}

static void close_span(nsv_series_builder *builder) {
    size_t length = builder->span_length;
    if (!length) return;
    span_rows rows = {builder->isa,
                      contiguous(builder->values, builder->about.value),
                      contiguous(builder->times, builder->about.time),
                      builder->missing,
                      false,
                      builder->scratch};
    uint16_t offsets[LANDMARK_COUNT];
    float step = nsvi_summarize_span(&rows, 0, (int64_t)length, offsets);
    add_integer(builder, &builder->arrays[ARRAY_STARTS], builder->length - length, 8);
    add_element(builder, ARRAY_ENDS, rows.times, 0);
    add_element(builder, ARRAY_ENDS, rows.times, length - 1);
    add_integer(builder, &builder->arrays[ARRAY_STEPS], bits_of_float(step), 4);
    for (unsigned mark = 0; mark < LANDMARK_COUNT; mark++) {
        add_integer(builder, &builder->arrays[ARRAY_OFFSETS], offsets[mark], 2);
        add_element(builder, ARRAY_VALUES, rows.values, offsets[mark]);
        add_element(builder, ARRAY_TIMES, rows.times, offsets[mark]);
    }
    builder->about.spans++;
    builder->span_length = 0;
}

static bool describe_schema(const nsv_schema *schema, section_description *about) {
    const char *unit = schema->time_unit, *end = memchr(unit, 0, sizeof schema->time_unit);
    if (!end || (unsigned)schema->time_type > NSV_FLOAT64 ||
        schema->key_columns > NSV_MAX_KEY_COLUMNS)
        return false;
    about->value = (stored_type){schema->value_type, width_of(schema->value_type), false};
    about->time = (stored_type){schema->time_type, width_of(schema->time_type), false};
    if (*unit &&
        !(schema->time_type == NSV_INT64 &&
          nsvi_parse_type(unit, (size_t)(end - unit), &about->time) && about->time.has_unit))
        return false;
    memcpy(about->time_unit, unit, (size_t)(end - unit));
    about->key_columns = schema->key_columns;
    about->is_panel = schema->key_columns;
    for (size_t i = 0; i < schema->key_columns; i++) {
        nsv_type type = schema->key_types[i];
        if ((unsigned)type > NSV_FLOAT64 && type != NSV_TEXT) return false;
        about->keys[i] = (stored_type){type, type == NSV_TEXT ? 0 : width_of(type), false};
    }
    return true;
}

nsv_status nsv_series_builder_new(const nsv_schema *schema, nsv_layout chosen, nsv_write_fn write,
                                  void *context, nsv_series_builder **result, nsv_error *error) {
    if (result) *result = NULL;
    if (!schema || !result) return null_argument(error);
    nsv_series_builder *builder = calloc(1, sizeof *builder);
    if (!builder) return out_of_memory(error);
    builder->error = error;
    builder->isa = nsvi_instruction_set();
    require_of_engine(builder, (unsigned)chosen <= NSV_LAYOUT_FAST, "unknown layout");
    require_of_engine(builder, describe_schema(schema, &builder->about),
                      "the schema has a type or a unit that cannot be written");
    for (size_t i = 0; i < builder->about.key_columns; i++)
        if (builder->about.keys[i].type == NSV_TEXT)
            add_integer(builder, &builder->arrays[ARRAY_KEYS + 2 * i], 0, 8);
    nsv_status status = builder->status;
    if (!status)
        status = nsvi_builder_new(schema->value_type, NSV_BOTH, 0, chosen == NSV_LAYOUT_FAST,
                                  OPTIONAL_SERIES, NULL, 0, write, context, &builder->index_builder,
                                  error);
    if (status)
        nsv_series_builder_free(builder);
    else
        *result = builder;
    return status;
}

void nsv_series_builder_free(nsv_series_builder *builder) {
    if (!builder) return;
    nsv_builder_free(builder->index_builder);
    for (unsigned array = 0; array < ARRAY_COUNT; array++) free(builder->arrays[array].bytes);
    free(builder);
}

static nsv_status resume_builder(nsv_series_builder *builder, bool has_arguments,
                                 nsv_error *error) {
    if (!builder || !has_arguments) return null_argument(error);
    builder->error = error;
    return builder->status
               ? nsvi_fail(error, NSV_ERROR_ARGUMENT, "the builder has finished or failed")
               : NSV_OK;
}

/* Also notes where the next one starts, or where the last one ends. */
static void close_segment(nsv_series_builder *builder) {
    require_of_engine(builder, builder->segment_length || !builder->about.segments,
                      "a segment has no rows");
    close_span(builder);
    builder->segment_length = 0;
    if (builder->about.is_panel)
        add_integer(builder, &builder->arrays[ARRAY_SEGMENT_SPANS], builder->about.spans, 8);
}

/* In its shortest form, and without surrogates, as Python and Arrow require of a key. */
static bool is_utf8(const uint8_t *text, size_t size) {
    static const uint32_t least[] = {0, 0x80, 0x800, 0x10000};
    for (size_t at = 0; at < size;) {
        uint32_t code = text[at++];
        if (code < 0x80) continue;
        size_t more = code >= 0xF0 ? 3 : code >= 0xE0 ? 2 : 1;
        if (code < 0xC0 || code >= 0xF8 || more > size - at) return false;
        code &= 0x3Fu >> more;
        for (size_t i = 0; i < more; i++, at++) {
            if (text[at] >> 6 != 2) return false;
            code = code << 6 | (text[at] & 0x3Fu);
        }
        if (code < least[more] || code > 0x10FFFF || code >> 11 == 0xD800 >> 11) return false;
    }
    return true;
}

static void add_key_column(nsv_series_builder *builder, size_t column, nsv_key key) {
    growing_array *keys = &builder->arrays[ARRAY_KEYS + 2 * column];
    nsv_type type = builder->about.keys[column].type;
    if (type == NSV_TEXT) {
        require_of_engine(builder, key.text || !key.size, "a required pointer is NULL");
        require_of_engine(builder, !key.text || is_utf8((const uint8_t *)key.text, key.size),
                          "a key is not UTF-8");
        add_bytes(builder, keys + 1, key.text, key.size);
        add_integer(builder, keys, builder->about.key_sizes[column] += key.size, 8);
        return;
    }
    uint8_t bytes[8];
    store64(bytes, type == NSV_FLOAT32 ? bits_of_float((float)key.number.f) : key.number.u);
    require_of_engine(
        builder, !is_nan(type, key.number) && load_stored_number(type, bytes).u == key.number.u,
        "a key is NaN, or does not fit its type");
    add_bytes(builder, keys, bytes, width_of(type));
}

nsv_status nsv_series_builder_start(nsv_series_builder *builder, const nsv_key *key,
                                    nsv_error *error) {
    nsv_status status = resume_builder(builder, key, error);
    if (status) return status;
    require_of_engine(builder, builder->about.is_panel, "the series has no keys");
    close_segment(builder);
    builder->about.segments++;
    for (size_t column = 0; column < builder->about.key_columns; column++)
        add_key_column(builder, column, key[column]);
    return builder->status;
}

static void check_times(nsv_series_builder *builder, elements times, size_t count) {
    interval allowed = all_ranks(times.type);
    allowed.low += is_float_type(times.type) || builder->about.time.has_unit;
    allowed.high -= is_float_type(times.type);
    for (size_t i = 0; i < count && !builder->status; i++) {
        int64_t time = rank_of(times.type, number_at(times, (int64_t)i));
        bool follows = builder->segment_length++;
        if (!contains(allowed, time) || (follows && time < builder->last_time))
            builder->status = nsvi_fail(
                builder->error, NSV_ERROR_ARGUMENT,
                "the time of row %" PRIu64 " is out of order, or not finite", builder->length + i);
        if (follows) {
            uint64_t step = (uint64_t)time - (uint64_t)builder->last_time;
            builder->is_uneven |= builder->has_step && step != builder->step;
            builder->has_step = true;
            builder->step = step;
        }
        builder->last_time = time;
    }
}

nsv_status nsv_series_builder_append(nsv_series_builder *builder, const void *times,
                                     const void *values, const uint8_t *missing, size_t count,
                                     nsv_error *error) {
    nsv_status status = resume_builder(builder, !count || (times && values), error);
    if (status) return status;
    const section_description *about = &builder->about;
    require_of_engine(builder, !about->is_panel || about->segments, "no segment has been started");
    check_times(builder, contiguous(times, about->time), count);
    if (!builder->status)
        builder->status = nsv_builder_append(builder->index_builder, values, missing, count, error);
    for (size_t done = 0, taken; done < count && !builder->status; done += taken) {
        size_t filled = builder->span_length, value = about->value.width, time = about->time.width;
        taken = (size_t)min64(count - done, SPAN_LENGTH - filled);
        memcpy(builder->values + filled * value, (const uint8_t *)values + done * value,
               taken * value);
        memcpy(builder->times + filled * time, (const uint8_t *)times + done * time, taken * time);
        for (size_t i = 0; i < taken; i++)
            builder->missing[filled + i] = missing && missing[done + i];
        builder->length += taken;
        if ((builder->span_length += taken) == SPAN_LENGTH) close_span(builder);
    }
    return builder->status;
}

/* qsort passes no context. */
typedef struct {
    const nsv_series_builder *builder;
    size_t number;
} keyed_segment;

static int compare_built_column(const nsv_series_builder *builder, size_t column, size_t a,
                                size_t b) {
    const growing_array *keys = &builder->arrays[ARRAY_KEYS + 2 * column];
    stored_type type = builder->about.keys[column];
    if (type.type != NSV_TEXT)
        return compare_integers(
            rank_of(type.type, load_stored_number(type.type, keys->bytes + a * type.width)),
            rank_of(type.type, load_stored_number(type.type, keys->bytes + b * type.width)));
    uint64_t start_a = load64(keys->bytes + 8 * a),
             size_a = load64(keys->bytes + 8 * a + 8) - start_a;
    uint64_t start_b = load64(keys->bytes + 8 * b),
             size_b = load64(keys->bytes + 8 * b + 8) - start_b;
    size_t shared = (size_t)min64(size_a, size_b);
    int order = shared ? memcmp(keys[1].bytes + start_a, keys[1].bytes + start_b, shared) : 0;
    return order ? order : compare_integers((int64_t)size_a, (int64_t)size_b);
}

static int compare_built_keys(const void *first, const void *second) {
    const keyed_segment *a = first, *b = second;
    int order = 0;
    for (size_t column = 0; column < a->builder->about.key_columns && !order; column++)
        order = compare_built_column(a->builder, column, a->number, b->number);
    return order;
}

static void add_key_order(nsv_series_builder *builder) {
    size_t count = (size_t)builder->about.segments;
    if (!count || builder->status) return;
    keyed_segment *order = calloc(count, sizeof *order);
    if (!order) {
        builder->status = out_of_memory(builder->error);
        return;
    }
    for (size_t i = 0; i < count; i++) order[i] = (keyed_segment){builder, i};
    qsort(order, count, sizeof *order, compare_built_keys);
    for (size_t i = 0; i < count; i++) {
        require_of_engine(builder, !i || compare_built_keys(order + i - 1, order + i),
                          "two segments have the same key");
        add_integer(builder, &builder->arrays[ARRAY_KEY_ORDER], order[i].number, 8);
    }
    free(order);
}

static void add_padded(nsv_series_builder *builder, growing_array *array, const void *bytes,
                       size_t size) {
    add_bytes(builder, array, bytes, size);
    add_integer(builder, array, 0, (unsigned)(-array->size % 8));
}

/* Moves the arrays into the section, and adds what follows them. */
static void assemble_section(nsv_series_builder *builder, growing_array *section) {
    for (growing_array *array = builder->arrays; array < builder->arrays + ARRAY_COUNT; array++) {
        add_padded(builder, section, array->bytes, array->size);
        free(array->bytes);
        *array = (growing_array){NULL, 0, 0};
    }
    uint8_t description[PACKED_DESCRIPTION_SIZE], trailer[SECTION_TRAILER_SIZE];
    size_t described = nsvi_pack_description(&builder->about, description);
    add_padded(builder, section, description, described);
    size_t size = section->size;
    for (size_t offset = 0; offset < size && !builder->status; offset += SECTION_PAGE_SIZE)
        add_integer(builder, section,
                    nsvi_crc32c(builder->isa, (uint32_t)(offset >> SECTION_PAGE_LOG),
                                section->bytes + offset,
                                (size_t)min64(size - offset, SECTION_PAGE_SIZE)),
                    4);
    add_padded(builder, section, NULL, 0);
    store64(trailer, size);
    store_le(trailer + 8, described, 4);
    store_le(trailer + 12, nsvi_crc32c(builder->isa, 0, trailer, 12), 4);
    add_bytes(builder, section, trailer, sizeof trailer);
}

nsv_status nsv_series_builder_finish(nsv_series_builder *builder, nsv_error *error) {
    nsv_status status = resume_builder(builder, true, error);
    if (status) return status;
    close_segment(builder);
    add_integer(builder, &builder->arrays[ARRAY_STARTS], builder->length, 8);
    add_key_order(builder);
    if (!builder->is_uneven && !is_float_type(builder->about.time.type) &&
        builder->step <= INT64_MAX) {
        builder->about.step_numerator = builder->step;
        builder->about.step_denominator = 1;
    }
    growing_array section = {NULL, 0, 0};
    assemble_section(builder, &section);
    status = builder->status
                 ? builder->status
                 : nsvi_builder_finish(builder->index_builder, section.bytes, section.size, error);
    free(section.bytes);
    builder->status = NSV_ERROR_ARGUMENT;
    return status;
}
