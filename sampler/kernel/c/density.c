#include "density.h"

#include "algebra.h"
#include "track.h"
#include "warps.h"

// Curves on one grid are rotated this many at a time.
#define BATCH 4

typedef struct {
  const Model *m;
  const Variances *v;
  const double *local, *phi;
  Point point;
  Tables tables;
  Track tracks[BATCH];
  double *misses, *weighted, *by_phi;  // the first two hold a row for each track
} Work;

static void add_gradient(Work *w, const Block *block, Size row, const Track *track, Out pulls) {
  const Model *m = w->m;
  const Basis *warp = m->timing->basis, *common = m->template_basis, *own = m->individual_basis;
  const Size n = in_quads(block->samples);
  double *by_linear = w->point.by_local + row * local_size(m) + block->signal * own_size(m);
  double *by_template = w->point.by_shared + row * shared_size(m) + block->signal * common->size;
  clear(pulls + block->samples, n - block->samples);
  gather(common, n, track->in_template, pulls, w->tables.table, by_template);
  EACH(j, common->size) by_template[j] *= track->amplitude;
  gather(own, n, track->in_own, pulls, w->tables.table, by_linear);
  if (m->has_scale) by_linear[own->size] = dot(n, pulls, track->template_values);
  EACH(j, n) pulls[j] *= track->slopes[j];
  gather(warp, n, track->in_warp, pulls, w->tables.table, w->by_phi + row * warp->size);
}

static void add_batch(Work *w, const Block *block, Size first, Size count, Out residuals) {
  const Size n = block->samples, step = in_quads(n);
  const double *rotation = block->rotation ? of_member(block, block->rotation, first, n * n) : NULL;
  EACH(i, count) {
    if (!block->shared_grid || !first)
      place_track(w->m, block, first + i, w->tables, w->tracks[i].in_warp);
    fit_track(w->m, block, first + i, w->local, w->phi, w->tables, w->tracks + i);
    In values = block->values + (first + i) * n, fitted = w->tracks[i].fitted;
    Out misses = rotation ? w->misses + i * step : residuals + i * n;
    EACH(j, n) misses[j] = values[j] - fitted[j];
  }
  if (rotation) product(count, n, n, w->misses, step, rotation, n, residuals, n);
  EACH(i, count) {
    double *weighted = w->weighted + i * step;
    weigh(w->m, w->v, block, first + i, weighted);
    EACH(j, n) weighted[j] *= residuals[i * n + j];
    w->point.log_density[block->rows[first + i]] -= 0.5 * dot(n, weighted, residuals + i * n);
  }
  if (!w->point.by_local) return;
  if (block->transposed)
    product(count, n, n, w->weighted, step, block->transposed, n, w->misses, step);
  else if (rotation) matvec(n, n, rotation, w->weighted, w->misses);
  double *pulls = rotation ? w->misses : w->weighted;
  EACH(i, count) add_gradient(w, block, block->rows[first + i], w->tracks + i, pulls + i * step);
}

static void add_landmarks(Work *w, In shared) {
  const Model *m = w->m;
  const Size q = m->timing->basis->size;
  EACH(row, m->curves)
    EACH(mark, m->landmarks) {
      In design = m->landmark_design + (row * m->landmarks + mark) * q;
      Size column = first_landmark(m) + mark;
      double miss =
          dot(q, design, w->phi + row * q) - shared[m->template_of[row] * shared_size(m) + column];
      if (m->template_basis->periodic) miss -= rint(miss);
      double pull = miss * w->v->landmark_precision[row * m->landmarks + mark];
      w->point.log_density[row] -= 0.5 * pull * miss;
      if (!w->point.by_local) continue;
      w->point.by_shared[row * shared_size(m) + column] = pull;
      EACH(j, q) w->by_phi[row * q + j] -= pull * design[j];
    }
}

static void add_normal_priors(Work *w) {
  const Size d = local_size(w->m);
  EACH(row, w->m->curves)
    EACH(j, linear_size(w->m) + w->m->timing->cyclic) {
      double value = w->local[row * d + j], shrinking = value * w->v->local_precision[j];
      w->point.log_density[row] -= 0.5 * shrinking * value;
      if (w->point.by_local) w->point.by_local[row * d + j] -= shrinking;
    }
}

int evaluate(const Model *m, const Variances *v, In shared, In local, const double *phi,
             Point point) {
  Scratch scratch = {0};
  Work w = {.m = m, .v = v, .local = local, .point = point, .tables = take_tables(&scratch, m)};
  w.misses = take(&scratch, BATCH * in_quads(m->longest));
  w.weighted = take(&scratch, BATCH * in_quads(m->longest));
  w.by_phi = take(&scratch, m->curves * m->timing->basis->size);
  double *tracks = take(&scratch, BATCH * track_doubles(m)), *residuals = point.residuals;
  Warps warps = take_warps(&scratch, m, point.increments);
  if (scratch.failed) return release(&scratch);
  EACH(i, BATCH) w.tracks[i] = track_in(m, tracks + i * track_doubles(m));

  clear(point.log_density, m->curves);
  if (point.by_local) {
    clear(point.by_local, m->curves * local_size(m));
    clear(point.by_shared, m->curves * shared_size(m));
  }
  w.phi = phi ? phi : m->held_phi ? m->held_phi : warps.phi;
  if (w.phi == warps.phi) find_warps(m, v->shapes, local, warps, point.log_density);
  tabulate_templates(m, shared, w.tables);
  EACH(each, m->block_count) {
    const Block *block = m->blocks[each];
    const Size batch = block->shared_grid ? BATCH : 1;
    for (Size first = 0; first < block->count; first += batch)
      add_batch(&w, block, first, least(batch, block->count - first),
                residuals + first * block->samples);
    residuals += block->count * block->samples;
  }
  add_landmarks(&w, shared);
  if (point.by_local && w.phi == warps.phi)
    pull_back(m, v->shapes, warps, w.by_phi, point.by_local);
  if (!phi) add_normal_priors(&w);
  return release(&scratch);
}

EXPORT int density_at(const Model *m, const Variances *v, In shared, In local, In phi,
                      Out log_density, Out residuals, Out increments, Out by_local, Out by_shared) {
  return evaluate(m, v, shared, local, phi,
                  (Point){log_density, residuals, increments, by_local, by_shared});
}
