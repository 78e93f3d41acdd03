/* Full verification of a series section (SPEC.md section 11.4). */
#ifndef NSV_SECTION_CHECK_H
#define NSV_SECTION_CHECK_H

#include "section.h"

NSV_INTERNAL nsv_status nsvi_verify_section(const nsv_index *index, interrupter interrupt,
                                            nsv_error *error);

#endif
