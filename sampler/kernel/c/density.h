// The twin of density.py.
#pragma once
#include "model.h"

// Without `by_local`, no gradient is taken.
typedef struct {
  double *log_density, *residuals, *increments, *by_local, *by_shared;
} Point;

// With `phi`, the warps are those, and their prior is left out.
int evaluate(const Model *m, const Variances *v, In shared, In local, const double *phi,
             Point point);
