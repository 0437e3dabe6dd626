// The trajectories of moves/hamiltonian.py. Each gives its end, and the log of Metropolis's ratio.
#include "hamiltonian.h"

EXPORT int curve_trajectories(const Model *m, const Variances *v, In shared, In root, In angles,
                              int steps, Out momentum, In start_density, In start_by_local,
                              double *local, double *log_density, double *residuals,
                              double *increments, double *by_local, double *by_shared,
                              Out log_ratio) {
  const Point end = {log_density, residuals, increments, by_local, by_shared};
  const Size d = local_size(m);
  Scratch scratch = {0};
  double *spare = take(&scratch, d), *half_kicks = take(&scratch, m->curves);
  double *drifts = take(&scratch, m->curves);
  if (scratch.failed) return release(&scratch);
  EACH(row, m->curves) {
    half_kicks[row] = tan(angles[row] / 2), drifts[row] = sin(angles[row]);
    log_ratio[row] = 0.5 * dot(d, momentum + row * d, momentum + row * d) - start_density[row];
  }
  for (int step = 0; step <= steps; step++) {
    if (step) scratch.failed |= evaluate(m, v, shared, local, NULL, end);
    EACH(row, m->curves) {
      double *own = momentum + row * d, kick = kick_of(half_kicks[row], step, steps);
      vecmat(d, d, (step ? by_local : start_by_local) + row * d, root + row * d * d, spare);
      EACH(j, d) own[j] += kick * spare[j];
      if (step == steps) continue;
      matvec(d, d, root + row * d * d, own, spare);
      EACH(j, d) local[row * d + j] += drifts[row] * spare[j];
    }
  }
  EACH(row, m->curves)
    log_ratio[row] += log_density[row] - 0.5 * dot(d, momentum + row * d, momentum + row * d);
  return release(&scratch);
}

void carry(const Model *m, const Metric *metric, In shared_step, Out spare, Out local) {
  const Size d = local_size(m), width = shared_size(m), p = m->template_basis->size,
             own = own_size(m);
  EACH(row, m->curves) {
    In step = shared_step + m->template_of[row] * width;
    EACH(signal, m->signals)
      matvec(own, p, metric->linear_pull + (row * m->signals + signal) * own * p, step + signal * p,
             spare + signal * own);
    matvec(m->timing->size, width, metric->timing_pull + row * m->timing->size * width, step,
           spare + linear_size(m));
    matvec(d, d, metric->local_root + row * d * d, spare, spare + d);
    EACH(j, d) local[row * d + j] -= spare[d + j];
  }
}

typedef struct {
  const double *mean, *walk, *variances;
} TemplatePrior;

// Adds `sign` times each template's log density to `heights`; sets `pulls` to its prior's gradient.
static void add_heights(const Model *m, const TemplatePrior *prior, In shared, In log_density,
                        double sign, Out distance, Out pulls, Out heights) {
  const Size width = shared_size(m), p = m->template_basis->size;
  EACH(each, m->templates) {
    double *pull = pulls + each * width;
    EACH(j, width) pull[j] = distance[j] = prior->mean[j] - shared[each * width + j];
    EACH(signal, m->signals) {
      matvec(p, p, prior->walk, distance + signal * p, pull + signal * p);
      EACH(j, p) pull[signal * p + j] /= prior->variances[signal];
    }
    if (sign) heights[each] -= sign * 0.5 * dot(width, pull, distance);
  }
  if (sign)
    EACH(row, m->curves) heights[m->template_of[row]] += sign * log_density[row];
}

// Adds each curve's pull on its template, with the curve carried along.
static void add_pulls(const Model *m, const Metric *metric, In by_local, In by_shared, Out spare,
                      Out pulls) {
  const Size d = local_size(m), width = shared_size(m), p = m->template_basis->size,
             own = own_size(m);
  double *whitened = spare, *part = spare + d;
  EACH(row, m->curves) {
    double *pull = pulls + m->template_of[row] * width;
    vecmat(d, d, by_local + row * d, metric->local_root + row * d * d, whitened);
    vecmat(m->timing->size, width, whitened + linear_size(m),
           metric->timing_pull + row * m->timing->size * width, part);
    EACH(j, width) pull[j] += by_shared[row * width + j] - part[j];
    EACH(signal, m->signals) {
      vecmat(own, p, whitened + signal * own,
             metric->linear_pull + (row * m->signals + signal) * own * p, part);
      EACH(j, p) pull[signal * p + j] -= part[j];
    }
  }
}

EXPORT int template_trajectories(const Model *m, const Variances *v, const Metric *metric, In mean,
                                 In walk, In variances, In angles, int steps, Out momentum,
                                 In start_density, In start_by_local, In start_by_shared,
                                 double *shared, double *local, double *log_density,
                                 double *residuals, double *increments, double *by_local,
                                 double *by_shared, Out log_ratio) {
  const Point end = {log_density, residuals, increments, by_local, by_shared};
  const TemplatePrior prior = {mean, walk, variances};
  const Size width = shared_size(m);
  Scratch scratch = {0};
  double *spare = take(&scratch, 2 * local_size(m) + width);
  double *pulls = take(&scratch, m->templates * width),
         *shift = take(&scratch, m->templates * width);
  if (scratch.failed) return release(&scratch);
  EACH(each, m->templates)
    log_ratio[each] = 0.5 * dot(width, momentum + each * width, momentum + each * width);
  for (int step = 0; step <= steps; step++) {
    if (step) scratch.failed |= evaluate(m, v, shared, local, NULL, end);
    add_heights(m, &prior, shared, step ? log_density : start_density, (step == steps) - !step,
                spare, pulls, log_ratio);
    add_pulls(m, metric, step ? by_local : start_by_local, step ? by_shared : start_by_shared,
              spare, pulls);
    EACH(each, m->templates) {
      In root = metric->shared_root + each * width * width;
      double *own = momentum + each * width, kick = kick_of(tan(angles[each] / 2), step, steps);
      double drift = sin(angles[each]);
      vecmat(width, width, pulls + each * width, root, spare);
      EACH(j, width) own[j] += kick * spare[j];
      matvec(width, width, root, own, spare);
      EACH(j, width) shift[each * width + j] = drift * spare[j];
    }
    if (step == steps) break;
    EACH(j, m->templates * width) shared[j] += shift[j];
    carry(m, metric, shift, spare, local);
  }
  EACH(each, m->templates)
    log_ratio[each] -= 0.5 * dot(width, momentum + each * width, momentum + each * width);
  return release(&scratch);
}
