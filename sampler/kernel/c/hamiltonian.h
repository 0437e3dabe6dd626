// What the trajectories share. Each follows `trajectory` in moves/hamiltonian.py.
#pragma once
#include "algebra.h"
#include "density.h"

typedef struct {
  const double *local_root, *linear_pull, *timing_pull, *shared_root;
} Metric;

// Step 0 only kicks, and the last kicks by half.
INLINE double kick_of(double half_kick, int step, int steps) {
  return step && step < steps ? 2 * half_kick : half_kick;
}

// Adds to `local` how far each curve's optimum moves with its template. `spare` holds two rows.
void carry(const Model *m, const Metric *metric, In shared_step, Out spare, Out local);
