#include "common.h"

#include <stdarg.h>
#include <stdio.h>

nsv_status nsvi_fail(nsv_error *error, nsv_status status, const char *format, ...) {
    if (error) {
        va_list arguments;
        va_start(arguments, format);
        vsnprintf(error->message, sizeof error->message, format, arguments);
        va_end(arguments);
        error->query = 0;
    }
    return status;
}
