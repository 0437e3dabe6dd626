// From timing coordinates to warps and back, as in timing.py and warp_prior.py.
#pragma once
#include "model.h"

// A row for each curve.
typedef struct {
  double *increments, *gate, *total, *inner_phi, *unseen, *phi;
} Warps;

Warps take_warps(Scratch *scratch, const Model *m, double *increments);
// Fills `warps`, and adds each curve's log prior to `log_density`.
void find_warps(const Model *m, In shapes, In local, Warps warps, Out log_density);
// The timing columns of `by_local`: the prior's gradient plus that of `by_phi`, which is used up.
void pull_back(const Model *m, In shapes, Warps warps, Out by_phi, Out by_local);
