/* What the parts linked so far have left on one side's stack.
 *
 * It is deep only where the values are sorted, and there the steps between ranks are much alike.
 * So it is kept as groups of steps, each in as few bytes as its distance from the group's first
 * step needs: evenly spaced timestamps take none. */
#ifndef NSV_RANK_STACK_H
#define NSV_RANK_STACK_H

#include "../base/cpu_paths.h"
#include "spill.h"

/* Two passes over a group stay in the first-level cache. */
#define RANK_GROUP_LENGTH 2048

/* In the spill, it follows its steps. */
typedef struct {
    uint64_t first_rank, first_step;
    uint32_t length, width;
} rank_group;

typedef struct {
    spill groups;
    /* The newest group, once it is unpacked for popping. */
    size_t height;
    int64_t top[RANK_GROUP_LENGTH];
} rank_stack;

INLINE uint64_t step_before(const int64_t *rank) { return (uint64_t)rank[0] - (uint64_t)rank[-1]; }

/* 0, -1, 1, -2 become 0, 1, 2, 3. */
INLINE uint64_t fold_sign(uint64_t distance) { return distance << 1 ^ -(distance >> 63); }
INLINE uint64_t unfold_sign(uint64_t folded) { return folded >> 1 ^ -(folded & 1); }

INLINE nsv_status pack_group(spill *groups, const int64_t *ranks, size_t length, nsv_error *error) {
    rank_group group = {(uint64_t)ranks[0], length > 1 ? step_before(ranks + 1) : 0,
                        (uint32_t)length, 0};
    uint64_t any = 0;
    for (size_t i = 1; i < length; i++) any |= fold_sign(step_before(ranks + i) - group.first_step);
    for (; any; any >>= 8) group.width++;
    uint8_t bytes[8 * RANK_GROUP_LENGTH + sizeof group], *next = bytes;
    for (size_t i = 1; group.width && i < length; i++, next += group.width)
        store64(next, fold_sign(step_before(ranks + i) - group.first_step));
    memcpy(next, &group, sizeof group);
    return nsvi_spill_push(groups, bytes, (size_t)(next - bytes) + sizeof group, error);
}

INLINE nsv_status push_ranks(rank_stack *stack, const int64_t *ranks, size_t count,
                             nsv_error *error) {
    nsv_status status = NSV_OK;
    if (stack->height) status = pack_group(&stack->groups, stack->top, stack->height, error);
    stack->height = 0;
    for (size_t done = 0; done < count && !status; done += RANK_GROUP_LENGTH)
        status = pack_group(&stack->groups, ranks + done,
                            (size_t)min64(count - done, RANK_GROUP_LENGTH), error);
    return status;
}

#define DEFINE_PUSH(suffix, isa, attributes)                                                       \
    attributes static nsv_status push_ranks_##suffix(rank_stack *stack, const int64_t *ranks,      \
                                                     size_t count, nsv_error *error) {             \
        return push_ranks(stack, ranks, count, error);                                             \
    }
FOR_EACH_PATH(DEFINE_PUSH)

INLINE bool has_ranks(const rank_stack *stack) {
    return stack->height || stack->groups.size || stack->groups.stored_segments;
}

/* Fills the empty `top` of a stack that has ranks. */
static nsv_status unpack_group(rank_stack *stack, nsv_error *error) {
    rank_group group;
    uint8_t bytes[8 * RANK_GROUP_LENGTH] = {0};
    nsv_status status = nsvi_spill_pop(&stack->groups, &group, sizeof group, error);
    if (status) return status;
    if (group.length - 1 >= RANK_GROUP_LENGTH || group.width > 8)
        return nsvi_fail(error, NSV_ERROR_IO, "the builder's temporary file is damaged");
    status = nsvi_spill_pop(&stack->groups, bytes, (group.length - 1) * group.width, error);
    uint64_t rank = group.first_rank, mask = group.width ? UINT64_MAX >> (64 - 8 * group.width) : 0;
    for (size_t i = 0; i < group.length; i++) {
        stack->top[i] = (int64_t)rank;
        rank += group.first_step + unfold_sign(load64(bytes + i * group.width) & mask);
    }
    stack->height = group.length;
    return status;
}

#endif
