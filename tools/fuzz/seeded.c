/* Runs the fuzz target on repeatable mutations of the given files, with any compiler.
 * Usage: seeded ROUNDS FILE... */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MAX_SIZE (1 << 20)

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static size_t below(size_t limit) {
    static uint64_t state = 1;
    state ^= state << 13;
    state ^= state >> 7;
    state ^= state << 17;
    return (size_t)(state % limit);
}

static void mutate(uint8_t *bytes, size_t size) {
    for (size_t changes = 1 + below(4); changes--;) {
        size_t at = below(size), kind = below(4);
        if (kind == 0)
            memset(bytes + at, below(2) ? 0 : 0xFF, 1 + below(size - at < 24 ? size - at : 24));
        else
            bytes[at] ^= (uint8_t)(kind == 1 ? below(256) : 1u << below(8));
    }
}

int main(int argc, char **argv) {
    static uint8_t original[MAX_SIZE], changed[MAX_SIZE];
    long rounds = argc > 2 ? atol(argv[1]) : 0, runs = 0;
    for (int i = 2; i < argc; i++) {
        FILE *file = fopen(argv[i], "rb");
        if (!file) {
            perror(argv[i]);
            return 1;
        }
        size_t size = fread(original, 1, MAX_SIZE, file);
        fclose(file);
        LLVMFuzzerTestOneInput(original, size);
        for (long round = 0; size && round < rounds; round++, runs++) {
            memcpy(changed, original, size);
            mutate(changed, size);
            /* Now and then, a piece serves as values to build from. */
            if (round % 16 == 0) {
                size_t at = below(size);
                changed[at] = 'V';
                LLVMFuzzerTestOneInput(changed + at, size - at < 200 ? size - at : 200);
            } else {
                LLVMFuzzerTestOneInput(changed, size);
            }
        }
    }
    printf("%ld mutated inputs ran clean\n", runs);
    return !runs;
}
