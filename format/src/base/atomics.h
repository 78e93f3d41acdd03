/* What threads share without a lock. No order is promised among these accesses, except that
 * who loads a published pointer sees what had been written behind it. */
#ifndef NSV_ATOMICS_H
#define NSV_ATOMICS_H

#include "common.h"

#ifdef _MSC_VER
/* Its <stdatomic.h> needs an experimental flag. Volatile words are read and written whole. */
#define ATOMIC(type) type volatile
#define LOAD_SHARED(place) (place)
#define LOAD_PUBLISHED(place) (place)
#define PUBLISH(place, pointer)                                                                    \
    _InterlockedExchangePointer((void *volatile *)&(place), (void *)(pointer))

INLINE uint8_t exchange_shared(ATOMIC(uint8_t) * place, uint8_t value) {
    return (uint8_t)_InterlockedExchange8((volatile char *)place, (char)value);
}

INLINE uint32_t increment_shared(ATOMIC(uint32_t) * place) {
    return (uint32_t)_InterlockedIncrement((volatile long *)place);
}
#else
#include <stdatomic.h>

#define ATOMIC(type) _Atomic(type)
#define LOAD_SHARED(place) atomic_load_explicit(&(place), memory_order_relaxed)
#define LOAD_PUBLISHED(place) atomic_load_explicit(&(place), memory_order_acquire)
#define PUBLISH(place, pointer) atomic_store_explicit(&(place), pointer, memory_order_release)

INLINE uint8_t exchange_shared(ATOMIC(uint8_t) * place, uint8_t value) {
    return atomic_exchange_explicit(place, value, memory_order_relaxed);
}

INLINE uint32_t increment_shared(ATOMIC(uint32_t) * place) { return ++*place; }
#endif

#endif
