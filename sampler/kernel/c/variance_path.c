// The trajectory of moves/variance_path.py, with `Placement` of moves/transport.py.
#include "hamiltonian.h"

#define MOST_STAGES 8

enum Kind { NORMAL_TERMS, RESIDUAL_PROCESS, CONCENTRATION };

typedef struct {
  Size stages;
  const Size *kinds;
  const Size *stage_of_column;  // of `local`; -1 where it is no normal term
  const Metric *metric;
  const double *centre_shared, *centre_local, *links, *inverse_links, *shares, *drift;
} Transport;

// In the change x of a log variance, the prior and the normal terms' constants give
// slope x - pull exp(-x). For the concentration they give -(x - pull)^2 slope / 2.
typedef struct {
  double start, slope, pull;
} Stage;

typedef struct {
  const Model *m;
  const Transport *t;
  const Stage *stages;
  const Variances *first;
  double changes[MOST_STAGES], excess[MOST_STAGES];
  double *own, *precision, *shapes;  // the variances at `changes`
  double *origin, *standing, *sd, *shift, *inverse, *stretched, *spare, *weights;
} Path;

INLINE double growth_of(const Transport *t, Size stage) {
  return t->kinds[stage] == NORMAL_TERMS ? -1 : 1;
}

static double digamma(double x) {
  double sum = 0;
  for (; x < 12; x++) sum -= 1 / x;
  double s = 1 / (x * x);
  return sum + log(x) - 0.5 / x -
         s * (1. / 12 - s * (1. / 120 - s * (1. / 252 - s * (1. / 240 - s / 132))));
}

// Sets the variances and the map for `changes`.
static void arrive(Path *path) {
  const Model *m = path->m;
  const Transport *t = path->t;
  const Size d = local_size(m), size = m->curves * d;
  EACH(stage, t->stages) {
    const double factor = exp(path->changes[stage]), growth = growth_of(t, stage);
    const double excess = path->excess[stage] =
        expm1(growth * (path->stages[stage].start + path->changes[stage]));
    const int of_residuals = t->kinds[stage] == RESIDUAL_PROCESS;
    EACH(j, d)
      if (t->stage_of_column[j] == stage)
        path->precision[j] = path->first->local_precision[j] / factor;
    if (of_residuals)
      EACH(j, m->curves * m->signals) path->own[j] = path->first->curve_residual[j] * factor;
    if (t->kinds[stage] == CONCENTRATION)
      EACH(j, m->timing->basis->size - 1) path->shapes[j] = path->first->shapes[j] * factor;
    In shares = t->shares + stage * size, drift = t->drift + stage * size;
    Out sd = path->sd + stage * size, shift = path->shift + stage * size,
        inverse = path->inverse + stage * size;
    EACH(j, size) {
      double total = 1 + shares[j] * excess;
      inverse[j] = 1 / total;
      sd[j] = sqrt(of_residuals ? total : inverse[j]);
      shift[j] = drift[j] * growth * excess * inverse[j];
    }
  }
}

// Finds the standings, and sets `stretched` as `place` would.
static void stand(Path *path, In local) {
  const Size d = local_size(path->m), curves = path->m->curves;
  EACH(row, curves) {
    double *standing = path->standing + row * d;
    EACH(j, d) standing[j] = local[row * d + j] - path->origin[row * d + j];
    for (Size stage = path->t->stages - 1; stage >= 0; stage--) {
      Size at = (stage * curves + row) * d;
      matvec(d, d, path->t->inverse_links + at * d, standing, path->stretched + at);
      EACH(j, d) standing[j] = (path->stretched[at + j] -= path->shift[at + j]) / path->sd[at + j];
    }
  }
}

static void place(Path *path, Out local) {
  const Size d = local_size(path->m), curves = path->m->curves;
  copy(local, path->standing, curves * d);
  EACH(stage, path->t->stages)
    EACH(row, curves) {
      Size at = (stage * curves + row) * d;
      EACH(j, d)
        path->spare[j] =
            (path->stretched[at + j] = local[row * d + j] * path->sd[at + j]) + path->shift[at + j];
      matvec(d, d, path->t->links + at * d, path->spare, local + row * d);
    }
  EACH(j, curves * d) local[j] += path->origin[j];
}

// The gradient that comes through the map.
static void add_carried_force(const Path *path, In by_local, Out force) {
  const Transport *t = path->t;
  const Size d = local_size(path->m), curves = path->m->curves;
  Out by_offsets = path->spare, pulls = path->spare + d, terms = path->spare + 2 * d;
  EACH(row, curves) {
    copy(by_offsets, by_local + row * d, d);
    for (Size stage = t->stages - 1; stage >= 0; stage--) {
      const Size at = (stage * curves + row) * d;
      const double widening = t->kinds[stage] == CONCENTRATION ? -0.5 : 0.5;
      vecmat(d, d, by_offsets, t->links + at * d, pulls);
      EACH(j, d) {
        by_offsets[j] = pulls[j] * path->sd[at + j];
        terms[j] = widening * t->shares[at + j] * (1 + pulls[j] * path->stretched[at + j]);
        terms[j] += pulls[j] * t->drift[at + j] * path->inverse[at + j];
      }
      force[stage] += dot(d, terms, path->inverse + at) * (1 + path->excess[stage]);
    }
  }
}

// Its slope with the curves held still. Adds the likelihood's constant to `height`, if given.
static double residual_force(const Path *path, const Variances *v, In residuals, double *height) {
  const Model *m = path->m;
  Out weights = path->weights, surprise = path->weights + m->longest;
  LogSum logs = {1, 0};
  double force = 0;
  EACH(each, m->block_count)
    EACH(member, m->blocks[each]->count) {
      const Block *block = m->blocks[each];
      const Size n = block->samples;
      weigh(m, v, block, member, weights);
      EACH(j, n) surprise[j] = weights[j] * (weights[j] * residuals[j] * residuals[j] - 1);
      double own = v->curve_residual[block->rows[member] * m->signals + block->signal];
      force += 0.5 * own * dot(n, surprise, of_member(block, block->spectrum, member, n));
      residuals += n;
      if (!height) continue;
      In present = of_member(block, block->present, member, n);
      EACH(j, n) weights[j] += 1 - present[j];
      add_logs(&logs, n, weights);
    }
  if (height) *height += 0.5 * log_total(logs);
  return force;
}

static double concentration_force(const Path *path, In increments, double *height) {
  const Size curves = path->m->curves, count = path->m->timing->basis->size - 1;
  double force = 0, sum = 0;
  EACH(j, count) {
    double shape = path->shapes[j];
    LogSum logs = {1, 0};
    EACH(row, curves) add_log(&logs, increments[row * count + j]);
    force += shape * (log_total(logs) - curves * digamma(shape));
    if (height) *height -= curves * lgamma(shape);
    sum += shape;
  }
  if (height) *height += curves * lgamma(sum);
  return force + curves * sum * digamma(sum);
}

// The log density's gradient along the path; and its `height`, up to a constant, if asked for.
static void judge(const Path *path, const Variances *v, In local, Point point, Out force,
                  double *height) {
  const Model *m = path->m;
  const Size d = local_size(m);
  EACH(stage, path->t->stages) {
    const Stage own = path->stages[stage];
    const double change = path->changes[stage];
    if (path->t->kinds[stage] == CONCENTRATION) {
      force[stage] =
          own.slope * (own.pull - change) + concentration_force(path, point.increments, height);
      if (height) *height -= 0.5 * own.slope * (change - own.pull) * (change - own.pull);
      continue;
    }
    force[stage] = own.slope + own.pull * exp(-change);
    if (height) *height += own.slope * change - own.pull * exp(-change);
    if (path->t->kinds[stage] == RESIDUAL_PROCESS)
      force[stage] += residual_force(path, v, point.residuals, height);
    EACH(j, d)
      if (path->t->stage_of_column[j] == stage)
        EACH(row, m->curves)
          force[stage] += 0.5 * local[row * d + j] * local[row * d + j] * path->precision[j];
  }
  add_carried_force(path, point.by_local, force);
  if (!height) return;
  LogSum volume = {1, 0};
  add_logs(&volume, path->t->stages * m->curves * d, path->sd);
  *height += log_total(volume);
  EACH(row, m->curves) *height += point.log_density[row];
}

// The point and `local` are the start's on the way in, and the end's on the way out.
EXPORT int variance_trajectory(const Model *m, const Variances *first, const Transport *t,
                               const Stage *stages, In root, In angle, In strongest, int steps,
                               Out momentum, In shared, double *local, double *log_density,
                               double *residuals, double *increments, double *by_local,
                               double *by_shared, Out changes, Out log_ratio) {
  const Point point = {log_density, residuals, increments, by_local, by_shared};
  const Size d = local_size(m), size = m->curves * d, count = t->stages, q = m->timing->basis->size;
  Scratch scratch = {0};
  Path path = {.m = m, .t = t, .stages = stages, .first = first};
  double **by_stage[] = {&path.sd, &path.shift, &path.inverse, &path.stretched};
  EACH(i, 4) *by_stage[i] = take(&scratch, count * size);
  path.origin = take(&scratch, size), path.standing = take(&scratch, size);
  path.own = take(&scratch, m->curves * m->signals), path.precision = take(&scratch, d);
  path.shapes = take(&scratch, q), path.spare = take(&scratch, 3 * d);
  path.weights = take(&scratch, 2 * m->longest);
  double *template_step = take(&scratch, m->templates * shared_size(m));
  if (scratch.failed) return release(&scratch);

  const Variances v = {first->noise, path.own, path.precision, path.shapes,
                       first->landmark_precision};
  copy(path.own, first->curve_residual, m->curves * m->signals);
  copy(path.shapes, first->shapes, q - 1);
  copy(path.origin, t->centre_local, size);
  EACH(j, m->templates * shared_size(m)) template_step[j] = shared[j] - t->centre_shared[j];
  carry(m, t->metric, template_step, path.spare, path.origin);

  double heights[2] = {-0.5 * dot(count, momentum, momentum), 0}, force[MOST_STAGES],
         turned[MOST_STAGES];
  for (int step = 0; step <= steps; step++) {
    arrive(&path);
    if (step) {
      place(&path, local);
      scratch.failed |= evaluate(m, &v, shared, local, NULL, point);
    } else {
      stand(&path, local);
    }
    judge(&path, &v, local, point, force, !step ? heights : step == steps ? heights + 1 : NULL);
    vecmat(count, count, force, root, turned);
    EACH(j, count) {
      double bounded = turned[j] > *strongest    ? *strongest
                       : turned[j] < -*strongest ? -*strongest
                                                 : turned[j];
      momentum[j] += kick_of(tan(*angle / 2), step, steps) * bounded;
    }
    matvec(count, count, root, momentum, turned);
    if (step < steps)
      EACH(j, count) path.changes[j] += sin(*angle) * turned[j];
  }
  copy(changes, path.changes, count);
  *log_ratio = heights[1] - 0.5 * dot(count, momentum, momentum) - heights[0];
  return release(&scratch);
}
