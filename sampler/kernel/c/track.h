// One signal of one curve, as the model fits it.
#pragma once
#include "model.h"

typedef struct {
  Places in_warp, in_template, in_own;
  double amplitude, *template_values, *fitted, *slopes;
} Track;

// What the tracks of a call share.
typedef struct {
  Quad *templates;  // (templates, signals, intervals)
  Quad *table;      // room for any one spline's
  double *spare;    // and for two rows of samples
} Tables;

INLINE Size track_doubles(const Model *m) { return 9 * in_quads(m->longest); }

INLINE Track track_in(const Model *m, double *memory) {
  Size n = in_quads(m->longest);
  Places places[3];
  EACH(i, 3) places[i] = (Places){(int32_t *)(memory + 2 * i * n), memory + (2 * i + 1) * n};
  return (Track){places[0],      places[1],      places[2],     1,
                 memory + 6 * n, memory + 7 * n, memory + 8 * n};
}

static inline Tables take_tables(Scratch *scratch, const Model *m) {
  Size intervals = m->template_basis->intervals;
  return (Tables){
      take(scratch, 4 * m->templates * m->signals * intervals),
      take(scratch, 4 * (intervals + m->individual_basis->intervals + m->timing->basis->intervals)),
      take(scratch, 2 * in_quads(m->longest)),
  };
}

static inline void tabulate_templates(const Model *m, In shared, Tables tables) {
  const Basis *basis = m->template_basis;
  EACH(each, m->templates)
    EACH(signal, m->signals)
      tabulate(basis, shared + each * shared_size(m) + signal * basis->size,
               tables.templates + (each * m->signals + signal) * basis->intervals);
}

// Places the samples in the warp's basis. The last quad is filled up with time 0.
static inline void place_track(const Model *m, const Block *block, Size member, Tables tables,
                               Places places) {
  Size n = block->samples;
  copy(tables.spare, of_member(block, block->times, member, n), n);
  clear(tables.spare + n, in_quads(n) - n);
  locate(m->timing->basis, in_quads(n), tables.spare, places);
}

// From a placed track to its fitted values and their slopes in template time.
static inline void fit_track(const Model *m, const Block *block, Size member, In local, In phi,
                             Tables tables, Track *track) {
  const Basis *warp = m->timing->basis, *common = m->template_basis, *own = m->individual_basis;
  const Size n = in_quads(block->samples), row = block->rows[member];
  In linear = local + row * local_size(m) + block->signal * own_size(m);
  double *warped = tables.spare, *template_slopes = tables.spare + n;
  tabulate(warp, phi + row * warp->size, tables.table);
  horner(warp, tables.table, n, track->in_warp, warped, NULL);
  locate(common, n, warped, track->in_template);
  locate(own, n, warped, track->in_own);

  Size which = m->template_of[row] * m->signals + block->signal;
  horner(common, tables.templates + which * common->intervals, n, track->in_template,
         track->template_values, template_slopes);
  tabulate(own, linear, tables.table);
  horner(own, tables.table, n, track->in_own, track->fitted, track->slopes);
  double amplitude = track->amplitude = m->has_scale ? 1 + linear[own->size] : 1;
  for (Size j = 0; j < n; j += 4) {
    QUAD(track->fitted + j) += amplitude * QUAD(track->template_values + j);
    QUAD(track->slopes + j) += amplitude * QUAD(template_slopes + j);
  }
}
