#include "algebra.h"

// Its sums stay in registers, since `rows` and `quads` are constants wherever it is inlined.
INLINE void tile(const int rows, const int quads, Size from, Size to, In a, Size a_step, In b,
                 Size b_step, Out c, Size c_step) {
  Quad sums[4][3] = {{{0}}};
  for (Size k = from; k < to; k++)
    EACH(row, rows)
      EACH(quad, quads) sums[row][quad] += a[row * a_step + k] * QUAD(b + k * b_step + 4 * quad);
  EACH(row, rows)
    EACH(quad, quads) QUAD(c + row * c_step + 4 * quad) = sums[row][quad];
}

// The last tile overlaps its neighbour, so that no column is left over.
INLINE void strip(const int rows, Size from, Size to, Size columns, In a, Size a_step, In b,
                  Size b_step, Out c, Size c_step) {
  Size at = 0;
  for (; at + 12 <= columns; at += 12)
    tile(rows, 3, from, to, a, a_step, b + at, b_step, c + at, c_step);
  if (columns - at > 4 && columns >= 8) {
    at = least(at, columns - 8);
    tile(rows, 2, from, to, a, a_step, b + at, b_step, c + at, c_step);
    at += 8;
  }
  for (; at < columns; at += 4) {
    at = least(at, columns - 4);
    tile(rows, 1, from, to, a, a_step, b + at, b_step, c + at, c_step);
  }
}

INLINE int four_zeros(In a, Size step) {
  return a[0] == 0 && a[step] == 0 && a[2 * step] == 0 && a[3 * step] == 0;
}

void product(Size rows, Size inner, Size columns, In a, Size a_step, In b, Size b_step, Out c,
             Size c_step) {
  if (columns < 4) {
    EACH(row, rows)
      EACH(column, columns) {
        double sum = 0;
        EACH(k, inner) sum += a[row * a_step + k] * b[k * b_step + column];
        c[row * c_step + column] = sum;
      }
  } else if (rows < 4) {
    EACH(row, rows)
      strip(1, 0, inner, columns, a + row * a_step, 0, b, b_step, c + row * c_step, 0);
  } else {
    for (Size row = 0; row < rows; row += 4) {
      row = least(row, rows - 4);
      // Rows of B-splines are zero outside a band.
      const double *four = a + row * a_step;
      Size from = 0, to = inner;
      while (from < to && four_zeros(four + from, a_step)) from++;
      while (from < to && four_zeros(four + to - 1, a_step)) to--;
      strip(4, from, to, columns, four, a_step, b, b_step, c + row * c_step, c_step);
    }
  }
}

void matvec(Size rows, Size columns, In matrix, In vector, Out result) {
  Size row = 0;
  for (; row + 4 <= rows; row += 4) {
    const double *four = matrix + row * columns;
    Quad sums[4] = {{0}}, total = {0};
    Size k = 0;
    for (; k + 4 <= columns; k += 4)
      EACH(r, 4) sums[r] += QUAD(four + r * columns + k) * QUAD(vector + k);
    EACH(lane, 4) total += (Quad){sums[0][lane], sums[1][lane], sums[2][lane], sums[3][lane]};
    for (; k < columns; k++)
      total += vector[k] *
               (Quad){four[k], four[columns + k], four[2 * columns + k], four[3 * columns + k]};
    QUAD(result + row) = total;
  }
  for (; row < rows; row++) result[row] = dot(columns, matrix + row * columns, vector);
}

// The twin of `metric.covariance_root`: Cholesky's upper factor, then its inverse.
EXPORT int covariance_roots(int count, int size, In precisions, In jitter, Out roots) {
  Scratch scratch = {0};
  double *factor = take(&scratch, (Size)size * size), *sums = take(&scratch, size);
  int positive = 1;
  for (Size each = 0; each < count && !scratch.failed; each++) {
    const double *precision = precisions + each * size * size;
    double *root = roots + each * size * size;
    EACH(i, size) {
      product(1, i, size - i, root, 0, factor + i, size, sums, 0);
      double pivot = precision[i * size + i] * (1 + *jitter) - sums[0];
      positive &= !(pivot <= 0);
      double scale = 1 / sqrt(pivot);
      factor[i * size + i] = scale;
      for (Size j = i + 1; j < size; j++)
        factor[i * size + j] = (precision[j * size + i] - sums[j - i]) * scale;
      // The next column of the factor, gathered where there is room for it.
      if (i + 1 < size)
        EACH(k, i + 1) root[k] = factor[k * size + i + 1];
    }
    clear(root, (Size)size * size);
    for (Size i = size - 1; i >= 0; i--) {
      Size later = size - i - 1;
      double scale = root[i * size + i] = factor[i * size + i];
      product(1, later, later, factor + i * size + i + 1, 0, root + (i + 1) * size + i + 1, size,
              sums, 0);
      EACH(j, later) root[i * size + i + 1 + j] = -scale * sums[j];
    }
  }
  return release(&scratch) ? NO_MEMORY : positive ? DONE : NOT_POSITIVE;
}

// The twin of the series in `frames.flow`. Each field has `rows` vectors, which it changes in
// place.
EXPORT int flow_series(int fields, int rows, int size, int terms, In matrices, Out vectors) {
  Scratch scratch = {0};
  Out total = take(&scratch, size), rate = take(&scratch, size);
  for (Size row = 0; row < (Size)fields * rows && !scratch.failed; row++) {
    copy(total, vectors + row * size, size);
    for (int order = terms; order > 0; order--) {
      matvec(size, size, matrices + row / rows * size * size, total, rate);
      EACH(j, size) total[j] = vectors[row * size + j] + rate[j] / order;
    }
    copy(vectors + row * size, total, size);
  }
  return release(&scratch);
}
