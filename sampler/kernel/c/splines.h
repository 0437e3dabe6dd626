// Splines as one cubic per knot interval, as in splines.py. Samples come in whole quads.
#pragma once
#include "common.h"

typedef struct {
  Size size, intervals, periodic;
  const Size *columns;  // (intervals, 4): the basis functions that each interval holds
  const Quad *pieces;   // (intervals, 4): their power series
} Basis;

// Where some times fall.
typedef struct {
  int32_t *cell;
  double *offset;
} Places;

INLINE void tabulate(const Basis *basis, In coefficients, Quad *restrict table) {
  EACH(cell, basis->intervals) {
    Quad cubic = {0};
    EACH(b, 4) cubic += coefficients[basis->columns[4 * cell + b]] * basis->pieces[4 * cell + b];
    table[cell] = cubic;
  }
}

INLINE void locate(const Basis *basis, Size count, In times, Places places) {
  int32_t *restrict cell = places.cell;
  double *restrict offset = places.offset, intervals = basis->intervals, last = intervals - 1;
  if (basis->periodic)
    EACH(j, count) offset[j] = (times[j] - floor(times[j])) * intervals;
  else
    EACH(j, count) offset[j] = times[j] * intervals;
  EACH(j, count) {
    // In this order, NaN from a diverging trajectory gets a valid cell too.
    double bounded = offset[j] > 0 ? offset[j] : 0;
    cell[j] = (int32_t)(bounded < last ? bounded : last);
    offset[j] -= cell[j];
  }
}

// Values, and if `slopes` is given, derivatives in time.
INLINE void horner(const Basis *basis, const Quad *table, Size count, Places places, Out values,
                   Out slopes) {
  const double intervals = basis->intervals;
  for (Size j = 0; j < count; j += 4) {
    Quad by_power[4], offset = QUAD(places.offset + j);
    if (intervals == 1) {
      EACH(p, 4) by_power[p] = (Quad){table[0][p], table[0][p], table[0][p], table[0][p]};
    } else {
      const int32_t *cell = places.cell + j;
      Quad a = table[cell[0]], b = table[cell[1]], c = table[cell[2]], d = table[cell[3]];
      EACH(p, 4) by_power[p] = (Quad){a[p], b[p], c[p], d[p]};
    }
    Quad top = by_power[3] * offset, high = top + by_power[2], low = high * offset + by_power[1];
    QUAD(values + j) = low * offset + by_power[0];
    if (slopes) QUAD(slopes + j) = ((top + high) * offset + low) * intervals;
  }
}

// The transpose of `tabulate` and `horner`: adds each coefficient's share of the pulls.
INLINE void gather(const Basis *basis, Size count, Places places, In pulls, Quad *restrict moments,
                   Out by_coefficient) {
  EACH(cell, basis->intervals) moments[cell] = (Quad){0};
  Quad whole[4] = {{0}};
  for (Size j = 0; j < count; j += 4) {
    Quad offset = QUAD(places.offset + j), a = QUAD(pulls + j);
    Quad b = a * offset, c = b * offset, d = c * offset;
    if (basis->intervals == 1) whole[0] += a, whole[1] += b, whole[2] += c, whole[3] += d;
    else
      EACH(s, 4) moments[places.cell[j + s]] += (Quad){a[s], b[s], c[s], d[s]};
  }
  EACH(p, 4) moments[0][p] += total_of(whole[p]);
  EACH(cell, basis->intervals) {
    const Quad *pieces = basis->pieces + 4 * cell, sums = moments[cell];
    EACH(b, 4) by_coefficient[basis->columns[4 * cell + b]] += total_of(pieces[b] * sums);
  }
}

// Adds each basis function times `factors` to its row of `design`.
INLINE void add_design(const Basis *basis, Size count, Places places, In factors, Out design,
                       Size step) {
  EACH(j, count) {
    double offset = places.offset[j];
    Quad powers = factors[j] * (Quad){1, offset, offset * offset, offset * offset * offset};
    Size first = 4 * places.cell[j];
    EACH(b, 4)
      design[basis->columns[first + b] * step + j] += total_of(basis->pieces[first + b] * powers);
  }
}
