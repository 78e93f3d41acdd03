/* Writes an index with the copy whose NSV_NAMESPACE is left_, reads it with right_, and prints the
 * position of the minimum. */
#define NSV_NAMESPACE left_
#include <nsvindex.h>

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

/* The header declares one namespace in a file, so the other copy is declared here. */
nsv_status right_nsv_open_memory(const void *, size_t, nsv_index **, nsv_error *);
nsv_status right_nsv_extreme(const nsv_index *, nsv_side, int64_t, int64_t, int64_t, int64_t *,
                             nsv_error *);
void right_nsv_close(nsv_index *);

static uint8_t bytes[4096];
static size_t used;

static int keep(void *context, const void *data, size_t size) {
    (void)context;
    if (size > sizeof bytes - used) return 1;
    memcpy(bytes + used, data, size);
    used += size;
    return 0;
}

int main(void) {
    const int8_t values[] = {5, 4, 5, 3, 1, 2, 6, 3, 4, 1};
    nsv_builder *builder;
    nsv_index *index;
    int64_t answer;
    if (nsv_builder_new(NSV_INT8, NSV_BOTH, 0, NULL, 0, keep, NULL, &builder, NULL) ||
        nsv_builder_append(builder, values, NULL, sizeof values, NULL) ||
        nsv_builder_finish(builder, NULL) || right_nsv_open_memory(bytes, used, &index, NULL) ||
        right_nsv_extreme(index, NSV_MIN, 0, sizeof values, 1, &answer, NULL))
        return 1;
    nsv_builder_free(builder);
    right_nsv_close(index);
    printf("%" PRId64 "\n", answer);
    return 0;
}
