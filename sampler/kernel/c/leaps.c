// The twins of `Leaps.proposals` and `Leaps.log_proposal`.
#include "algebra.h"

// A Gaussian this far below the highest adds nothing that a double can hold.
#define NEGLIGIBLE 37

// `picked` holds whole numbers. `points` holds standard normals on the way in.
EXPORT int mixture_draws(int curves, int each, int mixture, int d, In centres, In roots, In picked,
                         Out points) {
  Scratch scratch = {0};
  Out step = take(&scratch, d);
  if (scratch.failed) return release(&scratch);
  EACH(draw, (Size)curves * each) {
    Size which = draw / each * mixture + (Size)picked[draw];
    matvec(d, d, roots + which * d * d, points + draw * d, step);
    EACH(j, d) points[draw * d + j] = centres[which * d + j] + step[j];
  }
  return release(&scratch);
}

EXPORT int mixture_heights(int curves, int each, int mixture, int d, In whitening,
                           In whitened_centres, In log_heights, In points, Out heights) {
  const Size step = in_quads(each);
  Scratch scratch = {0};
  Out columns = take(&scratch, d * step), whitened = take(&scratch, d * step);
  Out terms = take(&scratch, mixture * step);
  if (scratch.failed) return release(&scratch);
  EACH(curve, curves) {
    EACH(i, each)
      EACH(j, d) columns[j * step + i] = points[(curve * each + i) * d + j];
    EACH(part, mixture) {
      const Size which = curve * mixture + part;
      product(d, d, step, whitening + which * d * d, d, columns, step, whitened, step);
      for (Size i = 0; i < step; i += 4) {
        Quad squares = {0};
        EACH(j, d) {
          Quad distance = QUAD(whitened + j * step + i) - whitened_centres[which * d + j];
          squares += distance * distance;
        }
        QUAD(terms + part * step + i) = log_heights[which] - 0.5 * squares;
      }
    }
    EACH(i, each) {
      double top = terms[i], sum = 0;
      EACH(part, mixture) top = terms[part * step + i] > top ? terms[part * step + i] : top;
      EACH(part, mixture)
        if (!(terms[part * step + i] < top - NEGLIGIBLE)) sum += exp(terms[part * step + i] - top);
      heights[curve * each + i] = top + log(sum);
    }
  }
  return release(&scratch);
}
