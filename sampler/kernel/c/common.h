// Types, and the scratch memory of one call. Arrays are row-major.
#pragma once
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#else
#define EXPORT __attribute__((visibility("default")))
#endif
#define INLINE static inline __attribute__((always_inline))
#define EACH(i, count) for (Size i = 0; i < (count); i++)

// Every field of a struct that Python fills is a Size or a pointer: see `Record` in library.py.
typedef int64_t Size;
typedef const double *restrict In;
typedef double *restrict Out;
typedef double Quad __attribute__((vector_size(32), aligned(8), may_alias));
#define QUAD(address) (*(Quad *)(address))

enum Status { DONE, NO_MEMORY, NOT_POSITIVE };

INLINE Size least(Size a, Size b) { return a < b ? a : b; }
INLINE Size in_quads(Size count) { return (count + 3) / 4 * 4; }
INLINE double total_of(Quad q) { return (q[0] + q[1]) + (q[2] + q[3]); }
INLINE void clear(Out values, Size count) { memset(values, 0, count * sizeof(double)); }
INLINE void copy(Out to, In from, Size count) { memcpy(to, from, count * sizeof(double)); }

// Hands out zeroed arrays, and frees them together. Check `failed` before using any.
typedef struct {
  void *parts[24];
  int count, failed;
} Scratch;

static inline void *take(Scratch *scratch, Size doubles) {
  void *part = scratch->parts[scratch->count++] = calloc(doubles + 1, sizeof(double));
  scratch->failed |= !part;
  return part;
}

static inline int release(Scratch *scratch) {
  while (scratch->count) free(scratch->parts[--scratch->count]);
  return scratch->failed ? NO_MEMORY : DONE;
}

// A sum of logarithms for the price of a product.
typedef struct {
  double product, logs;
} LogSum;

INLINE void add_log(LogSum *sum, double value) {
  double product = sum->product * value;
  if (product > 1e-250 && product < 1e250) sum->product = product;
  else *sum = (LogSum){1, sum->logs + log(sum->product) + log(value)};
}

INLINE void add_logs(LogSum *sum, Size count, In values) {
  for (Size start = 0; start < count; start += 16) {
    Size end = least(count, start + 16), j = start;
    Quad lanes = {1, 1, 1, 1};
    for (; j + 4 <= end; j += 4) lanes *= QUAD(values + j);
    double product = (lanes[0] * lanes[1]) * (lanes[2] * lanes[3]);
    if (product > 1e-150 && product < 1e150) add_log(sum, product);
    else j = start;
    for (; j < end; j++) add_log(sum, values[j]);
  }
}

INLINE double log_total(LogSum sum) { return sum.logs + log(sum.product); }
