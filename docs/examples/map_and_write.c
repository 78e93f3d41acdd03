/* map_and_write INPUT OUTPUT: queries one index, and writes another. */
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <nsvindex.h>

static nsv_error error;

static void check(nsv_status status) {
    if (status == NSV_OK) return;
    fprintf(stderr, "%s\n", error.message);
    exit(1);
}

static void fail(const char *path) {
    perror(path);
    exit(1);
}

static void query(const char *path) {
    struct stat file;
    int descriptor = open(path, O_RDONLY);
    if (descriptor < 0 || fstat(descriptor, &file)) fail(path);
    size_t size = (size_t)file.st_size;
    void *data = mmap(NULL, size, PROT_READ, MAP_SHARED, descriptor, 0);
    if (data == MAP_FAILED) fail(path);
    close(descriptor);

    nsv_index *index;
    int64_t lowest, next;
    check(nsv_open_memory(data, size, &index, &error));
    check(nsv_extreme(index, NSV_MIN, 0, nsv_length(index), 1, &lowest, &error));
    check(nsv_neighbor(index, NSV_MAX, NSV_NEXT, 0, &next, &error));
    printf("argmin %" PRId64 ", next larger than the first %" PRId64 "\n", lowest, next);
    nsv_close(index);
    munmap(data, size);
}

static int write_to(void *file, const void *data, size_t size) {
    return fwrite(data, 1, size, file) != size;
}

static void build(const char *path) {
    const int32_t values[] = {5, 4, 5, 3, 1, 2, 6, 3, 4, 1};
    FILE *file = fopen(path, "wb");
    if (!file) fail(path);

    nsv_builder *builder;
    check(nsv_builder_new(NSV_INT32, NSV_BOTH, 0, NULL, 0, write_to, file, &builder, &error));
    check(nsv_builder_append(builder, values, NULL, sizeof values / sizeof *values, &error));
    check(nsv_builder_finish(builder, &error));
    nsv_builder_free(builder);
    if (fclose(file)) fail(path);
}

int main(int argc, char **argv) {
    if (argc != 3) {
        fputs("usage: map_and_write INPUT OUTPUT\n", stderr);
        return 2;
    }
    query(argv[1]);
    build(argv[2]);
    return 0;
}
