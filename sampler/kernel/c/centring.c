// The twin of the interpolation in `centring.invert`.
#include "common.h"

// Replaces each value by the time, from 0 to 1, at which its row's rising table takes it.
EXPORT int invert_rows(int rows, int points, int count, In tables, Out values) {
  const Size bins = 2 * points, last = points - 1;
  Scratch scratch = {0};
  Size *first_cell = take(&scratch, bins + 1);
  for (Size row = 0; row < rows && !scratch.failed; row++) {
    In table = tables + row * points;
    const double low = table[0], high = table[last], bins_per_unit = bins / (high - low);
    Size cell = 0;
    EACH(bin, bins + 1) {
      while (cell < last - 1 && (table[cell + 1] - low) * bins_per_unit < bin) cell++;
      first_cell[bin] = cell;
    }
    EACH(j, count) {
      double *time = values + row * count + j, value = *time, bin = (value - low) * bins_per_unit;
      if (value > low && value < high && bin >= 0 && bin <= bins) {
        cell = first_cell[(Size)bin];
        cell += table[cell + 1] <= value;
        while (table[cell + 1] <= value) cell++;
        *time = (cell + (value - table[cell]) / (table[cell + 1] - table[cell])) / last;
      } else if (value == value) {
        *time = value > low;
      }
    }
  }
  return release(&scratch);
}
