/* Values on their way between the ports and the FMU. */
#include <stdint.h>

#include "host.h"

/* In the order of TYPES in description.py, each with the open interval that it holds. */
#define TYPES(X)                     \
  X(1, float, -INFINITY, INFINITY)   \
  X(2, int8_t, -129, 128)            \
  X(3, uint8_t, -1, 256)             \
  X(4, int16_t, -32769, 32768)       \
  X(5, uint16_t, -1, 65536)          \
  X(6, int32_t, -0x1p31 - 1, 0x1p31) \
  X(7, uint32_t, -1, 0x1p32)         \
  X(8, int64_t, -0x1p63, 0x1p63)     \
  X(9, uint64_t, -1, 0x1p64)

/* Kept out of line, so that the usual case of plain doubles stays short. */
#define UNUSUAL __attribute__((noinline))

typedef int access2(void *, const unsigned *, size_t, void *);
typedef int access3(void *, const unsigned *, size_t, void *, size_t);

static inline int transfer(host *h, const batch *b, void *values, int what) {
  const int status = h->version == 3 ? ((access3 *)b->call)(h->instance, b->references, b->count, values, b->size)
                                     : ((access2 *)b->call)(h->instance, b->references, b->count, values);
  return check(h, what, status, b);
}

static UNUSUAL int receive_batch(host *h, const batch *b) {
  if (b->type == TEXT) return h->move_text(GET_OUTPUTS, b);
  if (transfer(h, b, h->buffer, GET_OUTPUTS)) return COSIM_FAILED;
  const double *factors = h->factors + h->unit.inputs, *offsets = h->offsets + h->unit.inputs;
  switch (b->type) {
#define READ(code, type, low, high)                                    \
  case code:                                                           \
    for (int i = 0; i < b->size; i++) {                                \
      const int p = b->places[i];                                      \
      h->unit.y[p] = ((type *)h->buffer)[i] * factors[p] + offsets[p]; \
    }                                                                  \
    break;
    READ(DOUBLE, double, , )
    TYPES(READ)
  }
  return COSIM_OK;
}

int host_receive(host *h) {
  h->progress->unread = 0;
  for (const batch *b = h->outputs; b < h->outputs + h->output_batches; b++) {
    if (b->timing == ONCE_INITIALIZED && h->progress->mode == INITIALIZING) continue;
    if (b->plain ? transfer(h, b, h->unit.y + b->places[0], GET_OUTPUTS) : receive_batch(h, b)) return COSIM_FAILED;
  }
  return COSIM_OK;
}

static inline double input_at(const host *h, int place, double ahead) {
  const double *u = h->unit.u + place;
  const int n = h->unit.inputs;
  return ahead ? u[0] + ahead * (u[n] + ahead / 2 * u[2 * n]) : u[0];
}

static UNUSUAL int differs(const host *h, const batch *b, double ahead) {
  for (int i = 0; i < b->size; i++)
    if (input_at(h, b->places[i], ahead) != h->sent[b->places[i]]) return 1;
  return 0;
}

int host_changed(const host *h, int timing) {
  for (const batch *b = h->inputs; b < h->inputs + h->input_batches; b++)
    if (b->timing == timing && differs(h, b, 0)) return 1;
  return 0;
}

/* Returns whether the type can hold the value. */
static int store(void *buffer, int type, int index, double value) {
  if (type > FLOAT) value = round(value);
  switch (type) {
#define WRITE(code, type, low, high)                  \
  case code: {                                        \
    const int fits = value > low && value < high;     \
    ((type *)buffer)[index] = fits ? (type)value : 0; \
    return fits;                                      \
  }
    WRITE(DOUBLE, double, -INFINITY, INFINITY)
    TYPES(WRITE)
  }
  return 1;
}

static UNUSUAL int send_batch(host *h, const batch *b, double ahead) {
  for (int i = 0; i < b->size; i++) {
    const int p = b->places[i];
    double value = h->sent[p] = input_at(h, p, ahead);
    if (h->factors[p] != 1 || h->offsets[p]) value = (value - h->offsets[p]) / h->factors[p];
    /* Before the start is trimmed, other parts may give anything. */
    if (!store(h->buffer, b->type, i, value) && h->progress->mode != INITIALIZING) {
      h->place = p;
      return fail(h, BAD_INPUT);
    }
  }
  return b->type == TEXT ? h->move_text(SET_INPUTS, b) : transfer(h, b, h->buffer, SET_INPUTS);
}

/* The usual case. */
static inline int send_plain(host *h, const batch *b) {
  const double *restrict u = h->unit.u + b->places[0];
  double *restrict sent = h->sent + b->places[0];
  const int size = b->size;
  int same = 0, finite = 1;
  while (same < size && u[same] == sent[same]) same++;
  if (same == size) return COSIM_OK;
  for (int i = 0; i < size; i++) {
    finite &= fabs(u[i]) < INFINITY;
    sent[i] = u[i];
  }
  return finite ? transfer(h, b, sent, SET_INPUTS) : send_batch(h, b, 0);
}

int host_send_batches(host *h, int timing, double ahead) {
  if (!h->unit.order) ahead = 0;
  for (const batch *b = h->inputs; b < h->inputs + h->input_batches; b++) {
    if (b->timing != timing) continue;
    if (b->plain && !ahead ? send_plain(h, b) : differs(h, b, ahead) && send_batch(h, b, ahead)) return COSIM_FAILED;
  }
  return COSIM_OK;
}
