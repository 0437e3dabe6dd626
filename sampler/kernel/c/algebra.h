// Products of matrices too small to repay a call to BLAS.
#pragma once
#include "common.h"

// c = a b, for a (rows, inner) and b (inner, columns). A step is the distance between rows.
void product(Size rows, Size inner, Size columns, In a, Size a_step, In b, Size b_step, Out c,
             Size c_step);
void matvec(Size rows, Size columns, In matrix, In vector, Out result);

INLINE void vecmat(Size rows, Size columns, In vector, In matrix, Out result) {
  product(1, rows, columns, vector, 0, matrix, columns, result, 0);
}

INLINE double dot(Size count, In a, In b) {
  Quad sums = {0};
  Size i = 0;
  for (; i + 4 <= count; i += 4) sums += QUAD(a + i) * QUAD(b + i);
  double total = total_of(sums);
  for (; i < count; i++) total += a[i] * b[i];
  return total;
}
