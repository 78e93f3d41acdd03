/* The one place where the CPU decides which code runs. All paths give the same results. */
#ifndef NSV_PATHS_H
#define NSV_PATHS_H

#include "block_layout.h"

/* A search for keys below `limit`. It is over, at `position`, once no more are `wanted`. */
typedef struct {
    uint64_t limit, wanted, position;
} key_search;

/* See block_queries.h. */
typedef struct {
    bool (*extreme)(const block_view *, uint32_t from, uint32_t stop, extreme *);
    bool (*summary)(const block_view *, summary *);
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
 * compiler can target; FOR_PATH(name, isa) then picks among the name_suffix that it defined. */
#if NSV_X86
#define FOR_EACH_PATH(define)                                                                      \
    define(portable, ISA_PORTABLE, __attribute__((flatten)))                                       \
        define(avx2, ISA_AVX2, TARGET_AVX2 __attribute__((flatten)))                               \
            define(avx512, ISA_AVX512, TARGET_AVX512 __attribute__((flatten)))
#define FOR_PATH(name, isa)                                                                        \
    ((isa) == ISA_AVX512 ? &name##_avx512 : (isa) == ISA_AVX2 ? &name##_avx2 : &name##_portable)
#else
#define FOR_EACH_PATH(define) define(portable, ISA_PORTABLE, )
#define FOR_PATH(name, isa) ((void)(isa), &name##_portable)
#endif

#endif
