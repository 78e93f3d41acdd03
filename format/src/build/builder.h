/* The two steps of a build that must see the parts in order. nsv_builder_append takes them for
 * one part after another; the Python package spreads the other steps over threads or machines. */
#ifndef NSV_BUILDER_H
#define NSV_BUILDER_H

#include "part.h"
#include "spill.h"

/* nsv_builder_new, with optional flags in the header. */
NSV_INTERNAL nsv_status nsvi_builder_new(nsv_type type, nsv_side sides, uint32_t block_size,
                                         bool fast, uint32_t optional_flags, const void *metadata,
                                         size_t metadata_size, nsv_write_fn write, void *context,
                                         nsv_builder **result, nsv_error *error);

/* Replaces the temporary file, before anything is appended. */
NSV_INTERNAL void nsvi_builder_use_scratch(nsv_builder *builder, scratch_space scratch);

/* Lets a closed part's records pop the stacks of the earlier parts, and pushes its own. */
NSV_INTERNAL nsv_status nsvi_builder_link(nsv_builder *builder, array_part *part, nsv_error *error);

/* Writes the next encoded chunks. */
NSV_INTERNAL nsv_status nsvi_builder_commit(nsv_builder *builder, const uint8_t *encoded,
                                            size_t size, const void *records, size_t count,
                                            nsv_error *error);

/* Writes data of the optional flags, once the last chunk is committed. */
NSV_INTERNAL nsv_status nsvi_builder_add_optional(nsv_builder *builder, const void *bytes,
                                                  size_t size, nsv_error *error);

/* nsv_builder_finish, with more such data. */
NSV_INTERNAL nsv_status nsvi_builder_finish(nsv_builder *builder, const void *optional, size_t size,
                                            nsv_error *error);

#endif
