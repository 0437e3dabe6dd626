// The model as layout.py hands it over. The names are those of sampler/model.
#pragma once
#include "splines.h"

typedef struct {
  Size signal, count, samples, shared_grid;
  const Size *rows;
  const double *times, *values, *present, *noise_floor, *noise_share, *spectrum;
  const double *rotation;    // or none
  const double *transposed;  // of a rotation that all curves share
} Block;

typedef struct {
  double softness, usual_logit, unseen_rate, unseen_early, unseen_late;
} TimingConstants;

typedef struct {
  Size size, cyclic, ends, straight;
  const Basis *basis;
  const double *mean, *directions, *transposed_directions, *areas, *loose;
  const TimingConstants *constants;
} Timing;

typedef struct {
  Size curves, templates, signals, has_scale, landmarks, block_count, longest;
  const Size *template_of;
  const Basis *template_basis, *individual_basis;
  const Timing *timing;
  const double *held_phi, *landmark_design;
  const Block *const *blocks;
} Model;

typedef struct {
  const double *noise, *curve_residual, *local_precision, *shapes, *landmark_precision;
} Variances;

INLINE Size own_size(const Model *m) { return m->individual_basis->size + m->has_scale; }
INLINE Size linear_size(const Model *m) { return m->signals * own_size(m); }
INLINE Size local_size(const Model *m) { return linear_size(m) + m->timing->size; }
INLINE Size first_landmark(const Model *m) { return m->signals * m->template_basis->size; }
INLINE Size shared_size(const Model *m) { return first_landmark(m) + m->landmarks; }

// One curve's part of an array that lacks its first axis if the grid is shared.
INLINE const double *of_member(const Block *block, const double *array, Size member, Size size) {
  return array + (block->shared_grid ? 0 : member * size);
}

// The precision of each rotated residual.
INLINE void weigh(const Model *m, const Variances *v, const Block *block, Size member,
                  Out weights) {
  const Size n = block->samples;
  In present = of_member(block, block->present, member, n);
  In spectrum = of_member(block, block->spectrum, member, n);
  double own = v->curve_residual[block->rows[member] * m->signals + block->signal];
  double noise = block->noise_floor[member] + v->noise[block->signal] * block->noise_share[member];
  EACH(j, n) weights[j] = present[j] / (own * spectrum[j] + noise);
}
