#include "segment_keys.h"

typedef struct {
    section_array array;
    stretch bytes;
} text_place;

static text_place place_of_text(question *q, int64_t segment, size_t column) {
    const section_description *about = &q->series->about;
    section_array array = (section_array)(ARRAY_KEYS + 2 * column);
    int64_t width = about->keys[column].width;
    if (width) return (text_place){array, {segment * width, (segment + 1) * width}};
    stretch bytes = {array_integer(q, array, segment), array_integer(q, array, segment + 1)};
    if (bytes.start < 0 || bytes.start > bytes.stop ||
        (uint64_t)bytes.stop > about->key_sizes[column]) {
        nsvi_report_section_damage(q, "has a key that is out of place");
        bytes = (stretch){0, 0};
    }
    return (text_place){(section_array)(array + 1), bytes};
}

static uint8_t byte_of_text(question *q, text_place text, size_t i) {
    return *array_bytes(q, text.array, (uint64_t)text.bytes.start + i);
}

nsv_key nsvi_read_key(question *q, int64_t segment, size_t column, char *buffer, size_t capacity) {
    nsv_type type = q->series->about.keys[column].type;
    if (is_number_type(type))
        return (nsv_key){array_number(q, (section_array)(ARRAY_KEYS + 2 * column), type, segment),
                         NULL, 0};
    text_place text = place_of_text(q, segment, column);
    size_t size = (size_t)min64((uint64_t)(text.bytes.stop - text.bytes.start), SIZE_MAX);
    for (size_t i = 0; i < size && i < capacity; i++) buffer[i] = (char)byte_of_text(q, text, i);
    return (nsv_key){{0}, buffer, size};
}

static int compare_key_column(question *q, int64_t segment, size_t column, nsv_key key) {
    nsv_type type = q->series->about.keys[column].type;
    nsv_key own = nsvi_read_key(q, segment, column, NULL, 0);
    if (is_number_type(type))
        return compare_integers(rank_of(type, own.number), rank_of(type, key.number));
    text_place text = place_of_text(q, segment, column);
    for (size_t i = 0; i < key.size && (int64_t)i < text.bytes.stop - text.bytes.start; i++) {
        int order = compare_integers(byte_of_text(q, text, i), (uint8_t)key.text[i]);
        if (order) return order;
    }
    return (own.size > key.size) - (own.size < key.size);
}

int nsvi_compare_key(question *q, int64_t segment, const nsv_key *key) {
    int order = 0;
    for (size_t column = 0; column < q->series->about.key_columns && !order; column++)
        order = compare_key_column(q, segment, column, key[column]);
    return order;
}

int64_t nsvi_segment_in_order(question *q, int64_t place) {
    int64_t segment = array_integer(q, ARRAY_KEY_ORDER, place);
    if (segment >= 0 && segment < q->series->facts.segments) return segment;
    nsvi_report_section_damage(q, "has keys that are out of order");
    return 0;
}

nsv_status nsv_series_find(const nsv_series *series, const nsv_key *key, int64_t *segment,
                           nsv_error *error) {
    if (!series || !key || !segment) return null_argument(error);
    if (!series->about.key_columns)
        return nsvi_fail(error, NSV_ERROR_ARGUMENT, "the series has no keys");
    for (size_t column = 0; column < series->about.key_columns; column++)
        if (!is_number_type(series->about.keys[column].type) && key[column].size &&
            !key[column].text)
            return null_argument(error);
    question q;
    nsvi_start_question(&q, series, NULL, NULL, error);
    *segment = -1;
    for (stretch places = {0, series->facts.segments};
         places.start < places.stop && *segment < 0;) {
        int64_t middle = places.start + (places.stop - places.start) / 2;
        int64_t number = nsvi_segment_in_order(&q, middle);
        int order = nsvi_compare_key(&q, number, key);
        if (!order) *segment = number;
        places = part_after(places, middle, order > 0);
    }
    return nsvi_finish_question(&q);
}

nsv_status nsv_series_key(const nsv_series *series, int64_t segment, size_t column, char *buffer,
                          size_t capacity, nsv_key *key, nsv_error *error) {
    if (!series || !key || (capacity && !buffer)) return null_argument(error);
    if (segment < 0 || segment >= series->facts.segments || column >= series->about.key_columns)
        return nsvi_fail(error, NSV_ERROR_ARGUMENT, "there is no such segment or key column");
    question q;
    nsvi_start_question(&q, series, NULL, NULL, error);
    *key = nsvi_read_key(&q, segment, column, buffer, capacity);
    return nsvi_finish_question(&q);
}
