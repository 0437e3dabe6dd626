// The twin of `metric._grams`: J' W J for each curve of a block.
#include "algebra.h"
#include "track.h"

// Rows of the Jacobian: `size` for the template, then the linear terms', then phi's.
static void differentiate(const Model *m, Size n, Size size, const Track *track, Out factors,
                          Out jacobian) {
  const Size first_phi = size + own_size(m);
  clear(jacobian, (first_phi + m->timing->basis->size) * n);
  EACH(j, n) factors[j] = track->amplitude;
  if (size) add_design(m->template_basis, n, track->in_template, factors, jacobian, n);
  EACH(j, n) factors[j] = 1;
  add_design(m->individual_basis, n, track->in_own, factors, jacobian + size * n, n);
  if (m->has_scale) copy(jacobian + (first_phi - 1) * n, track->template_values, n);
  add_design(m->timing->basis, n, track->in_warp, track->slopes, jacobian + first_phi * n, n);
}

static void weighted_gram(Size width, Size n, In jacobian, In weights, Out weighted, Out gram) {
  EACH(i, width)
    EACH(j, n) weighted[j * width + i] = jacobian[i * n + j] * weights[j];
  for (Size i = 0; i < width; i += 4) {
    i = width < 4 ? 0 : least(i, width - 4);
    product(least(4, width), n, width - i, jacobian + i * n, n, weighted + i, width,
            gram + i * width + i, width);
  }
  EACH(i, width)
    EACH(j, i) gram[i * width + j] = gram[j * width + i];
}

EXPORT int block_grams(const Model *m, const Variances *v, int position, int size, In shared,
                       In local, In phi, In by_coordinate, Out grams) {
  const Block *block = m->blocks[position];
  const Size n = block->samples, q = m->timing->basis->size, timing = m->timing->size;
  const Size first_phi = size + own_size(m), width = first_phi + timing;
  Scratch scratch = {0};
  Tables tables = take_tables(&scratch, m);
  double *memory = take(&scratch, track_doubles(m)), *weights = take(&scratch, n);
  double *plain = take(&scratch, (first_phi + q) * n),
         *rotated = take(&scratch, (first_phi + q) * n);
  double *jacobian = take(&scratch, width * n), *weighted = take(&scratch, width * n);
  if (scratch.failed) return release(&scratch);

  Track track = track_in(m, memory);
  tabulate_templates(m, shared, tables);
  EACH(member, block->count) {
    place_track(m, block, member, tables, track.in_warp);
    fit_track(m, block, member, local, phi, tables, &track);
    differentiate(m, n, size, &track, tables.spare, plain);
    // Rotated while the warp's rows are still phi's, which are banded.
    const double *rows = block->rotation ? rotated : plain;
    if (block->rotation)
      product(first_phi + q, n, n, plain, n, of_member(block, block->rotation, member, n * n), n,
              rotated, n);
    copy(jacobian, rows, first_phi * n);
    product(timing, q, n, by_coordinate + block->rows[member] * timing * q, q, rows + first_phi * n,
            n, jacobian + first_phi * n, n);
    weigh(m, v, block, member, weights);
    weighted_gram(width, n, jacobian, weights, weighted, grams + member * width * width);
  }
  return release(&scratch);
}
