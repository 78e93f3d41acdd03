/* The one place where the CPU decides which code runs. All paths give the same results.
 *
 * Hot code is written once, takes a constant `isa` and is inlined into one function for each
 * instruction set, where its branches on `isa` fold away. Only the macros at the end of this file
 * choose at run time. */
#ifndef NSV_CPU_PATHS_H
#define NSV_CPU_PATHS_H

#include "common.h"

typedef enum { ISA_PORTABLE, ISA_AVX2, ISA_AVX512 } instruction_set;

/* The best that the CPU has, unless the environment variable NSVINDEX_CPU names a lesser one. */
NSV_INTERNAL instruction_set nsvi_instruction_set(void);

/* On Windows, GCC may spill vectors to a stack that it has not aligned for them (its bug 54412). */
#if defined(__x86_64__) && defined(__GNUC__) && (defined(__clang__) || !defined(_WIN32))
#define NSV_X86 1
#include <immintrin.h>

/* All that a path may use, with the leaf, register and bit where CPUID reports it. Both the
 * compiler's permission and the check of the CPU are made from these lists. */
// clang-format off
#define AVX2_FEATURES(feature)                                                                     \
    feature("sse3", 1, ECX, 0) feature("ssse3", 1, ECX, 9) feature("sse4.1", 1, ECX, 19)           \
    feature("sse4.2", 1, ECX, 20) feature("popcnt", 1, ECX, 23) feature("avx", 1, ECX, 28)         \
    feature("bmi", 7, EBX, 3) feature("avx2", 7, EBX, 5) feature("bmi2", 7, EBX, 8)                \
    feature("lzcnt", 0x80000001, ECX, 5)
#define AVX512_FEATURES(feature)                                                                   \
    AVX2_FEATURES(feature)                                                                         \
    feature("avx512f", 7, EBX, 16) feature("avx512dq", 7, EBX, 17)                                 \
    feature("avx512bw", 7, EBX, 30) feature("avx512vl", 7, EBX, 31)
// clang-format on
#define FEATURE_NAME(name, leaf, word, bit) "," name
/* The CRC instruction is part of SSE 4.2, but a newer Clang may need it named. */
#if defined(__clang__) && __clang_major__ >= 14
#define BASE_FEATURES "sse2,crc32"
#else
#define BASE_FEATURES "sse2"
#endif
#define TARGET_AVX2 __attribute__((target(BASE_FEATURES AVX2_FEATURES(FEATURE_NAME))))
#define TARGET_AVX512 __attribute__((target(BASE_FEATURES AVX512_FEATURES(FEATURE_NAME))))

/* For a statement that other machines cannot compile. The condition is on the constant `isa`. */
#define ON_X86(condition, statement)                                                               \
    if (condition) statement
#else
#define NSV_X86 0
#define ON_X86(condition, statement) (void)(condition)
#endif

/* AVX-512 lowers the clock of some CPUs for a while, by more than most code gains. So the paths
 * stop at AVX2, and what does gain waits until it is needed this many times in a row. */
#define STREAK_FOR_AVX512 4

/* FOR_EACH_PATH(define) calls define(suffix, isa, attributes) for each instruction set that this
 * compiler can target; FOR_PATH(name, isa) then picks among the name_suffix that it defined.
 * CALL_WIDEST calls name_avx512 or else name, for the `streak`-th time in a row. */
#if NSV_X86
#define OUT_OF_LINE FLATTEN NOINLINE
#define FOR_EACH_PATH(define)                                                                      \
    define(portable, ISA_PORTABLE, OUT_OF_LINE) define(avx2, ISA_AVX2, TARGET_AVX2 OUT_OF_LINE)
#define FOR_PATH(name, isa) ((isa) == ISA_PORTABLE ? &name##_portable : &name##_avx2)
#define CALL_WIDEST(name, isa, streak, ...)                                                        \
    ((isa) == ISA_AVX512 && (streak) >= STREAK_FOR_AVX512 ? name##_avx512(__VA_ARGS__)             \
                                                          : name(__VA_ARGS__))
#else
#define FOR_EACH_PATH(define) define(portable, ISA_PORTABLE, NOINLINE)
#define FOR_PATH(name, isa) ((void)(isa), &name##_portable)
#define CALL_WIDEST(name, isa, streak, ...) ((void)(isa), name(__VA_ARGS__))
#endif

#endif
