/* The one place where the CPU decides which code runs. All paths give the same results. */
#ifndef NSV_CPU_PATHS_H
#define NSV_CPU_PATHS_H

#include "block_layout.h"

/* A search for keys below `limit`. It is over, at `position`, once no more are `wanted`. */
typedef struct {
    uint64_t limit, wanted, position;
} key_search;

/* See block_queries.c. */
typedef struct {
    bool (*extreme)(const block_view *, uint32_t from, uint32_t stop, extreme *);

    bool (*forward)(const block_view *, uint32_t from, uint32_t stop, key_search *);
    bool (*backward)(const block_view *, uint32_t from, uint32_t stop, key_search *);
    bool (*near_neighbor)(const block_view *, nsv_search, uint32_t position, key_search *);
    bool (*keys)(const block_view *, uint32_t from, uint32_t stop, uint64_t *);
} block_decoder;

/* The best that the CPU has, unless the environment variable NSVINDEX_CPU names a lesser one. */
NSV_INTERNAL instruction_set nsvi_instruction_set(void);
NSV_INTERNAL const block_decoder *nsvi_block_decoder(instruction_set isa);
NSV_INTERNAL uint32_t nsvi_crc32c(instruction_set isa, uint32_t seed, const uint8_t *bytes,
                                  size_t size);

/* FOR_EACH_PATH(define) calls define(suffix, isa, attributes) for each instruction set that this
 * compiler can target; FOR_PATH(name, isa) then picks among the name_suffix that it defined.
 * They stop at AVX2: AVX-512 lowers the clock of some CPUs by more than most code gains. */
#if NSV_X86
#define OUT_OF_LINE __attribute__((flatten, noinline))
#define FOR_EACH_PATH(define)                                                                      \
    define(portable, ISA_PORTABLE, OUT_OF_LINE) define(avx2, ISA_AVX2, TARGET_AVX2 OUT_OF_LINE)
#define FOR_PATH(name, isa) ((isa) == ISA_PORTABLE ? &name##_portable : &name##_avx2)
#else
#define FOR_EACH_PATH(define) define(portable, ISA_PORTABLE, NOINLINE)
#define FOR_PATH(name, isa) ((void)(isa), &name##_portable)
#endif

#endif
