/* What FMUs call: to log a message, and before FMI 3 to get memory. */
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "host.h"

#define MAX_MESSAGE 4096

/* Messages go to Python, with the pointer that tells whose they are. */
COSIM_API void (*host_report)(void *owner, int status, const char *message) = NULL;

COSIM_API void host_log_all_3(void *owner, int status, const char *category, const char *message) {
  host_report(owner, status, message ? message : "");
}

/* Logging is always on, since some FMUs give no reason for an error otherwise. Their chatter ends here. */
COSIM_API void host_log_trouble_3(void *owner, int status, const char *category, const char *message) {
  if (status != FMI_OK) host_log_all_3(owner, status, category, message);
}

static void report(void *owner, int status, const char *format, va_list arguments) {
  char message[MAX_MESSAGE];
  vsnprintf(message, sizeof message, format ? format : "", arguments);
  host_report(owner, status, message);
}

COSIM_API void host_log_all_2(void *owner, const char *name, int status, const char *category, const char *format,
                              ...) {
  va_list arguments;
  va_start(arguments, format);
  report(owner, status, format, arguments);
  va_end(arguments);
}

COSIM_API void host_log_trouble_2(void *owner, const char *name, int status, const char *category, const char *format,
                                  ...) {
  if (status == FMI_OK) return;
  va_list arguments;
  va_start(arguments, format);
  report(owner, status, format, arguments);
  va_end(arguments);
}

COSIM_API void *host_allocate(size_t count, size_t size) { return calloc(count, size); }
COSIM_API void host_release(void *memory) { free(memory); }
