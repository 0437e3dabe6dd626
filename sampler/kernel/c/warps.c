#include "warps.h"

#include "algebra.h"

Warps take_warps(Scratch *scratch, const Model *m, double *increments) {
  Size count = m->curves, q = m->timing->basis->size;
  return (Warps){increments,
                 take(scratch, count * q),
                 take(scratch, count),
                 take(scratch, count * q),
                 take(scratch, count * 2),
                 take(scratch, count * q)};
}

// Turns one curve's softplus arguments, in `gate`, into increments. Returns their log prior.
static double soften(const Timing *t, In shapes, Out gate, Out increments, Out total) {
  const Size count = t->basis->size - 1;
  const double softness = t->constants->softness;
  double sum = 0, reach = 0, log_prior = 0;
  EACH(j, count) {
    double argument = (gate[j] > 600 ? 600 : gate[j] < -600 ? -600 : gate[j]) + 1 / softness;
    double growth = exp(argument), soft = growth > 0.01 ? log(1 + growth) : log1p(growth);
    gate[j] = growth / (1 + growth);
    sum += increments[j] = soft * softness * t->mean[j];
    log_prior += argument - soft;  // the gate's logarithm
  }
  EACH(j, count) {
    increments[j] /= sum;
    reach += increments[j] / gate[j];
    log_prior += (shapes[j] - 1) * log(increments[j]);
  }
  *total = sum;
  return log_prior + log(reach) - (count - 1) * log(sum);
}

static double add_mean(const Timing *t, In shapes, In offsets, Out increments) {
  double log_prior = 0;
  EACH(j, t->basis->size - 1) {
    increments[j] = t->mean[j] + offsets[j];
    log_prior += (shapes[j] - 1) * log(increments[j]);
  }
  return log_prior;
}

// The shares of the movement that a curve's start and end leave.
INLINE void find_seen(const Timing *t, Warps warps, Size row, double seen[2]) {
  EACH(end, 2) seen[end] = t->ends ? 1 - warps.unseen[2 * row + end] * t->loose[2 * row + end] : 1;
}

void find_warps(const Model *m, In shapes, In local, Warps warps, Out log_density) {
  const Timing *t = m->timing;
  const TimingConstants c = *t->constants;
  const Size q = t->basis->size, d = local_size(m);
  product(m->curves, q - 2, q - 1, local + d - (q - 2), d, t->directions, q - 1, warps.gate, q - 1);
  EACH(row, m->curves) {
    In outer = local + row * d + linear_size(m);
    double *increments = warps.increments + row * (q - 1), *inner = warps.inner_phi + row * q;
    double *gate = warps.gate + row * (q - 1);
    log_density[row] += t->straight ? add_mean(t, shapes, gate, increments)
                                    : soften(t, shapes, gate, increments, warps.total + row);
    EACH(j, q - 2) inner[j + 1] = inner[j] + increments[j];
    inner[q - 1] = 1;
    EACH(end, t->ends) {
      double unseen = 1 / (1 + exp(-c.usual_logit - c.unseen_rate * outer[t->cyclic + end]));
      warps.unseen[2 * row + end] = unseen;
      log_density[row] += c.unseen_early * log(unseen) + c.unseen_late * log1p(-unseen);
    }
    double seen[2], shift = t->cyclic ? outer[0] + 0.5 - dot(q, inner, t->areas) : 0;
    find_seen(t, warps, row, seen);
    EACH(j, q) warps.phi[row * q + j] = 1 - seen[0] + seen[0] * seen[1] * inner[j] + shift;
  }
}

// The shift's and the ends' gradient. Leaves `by_phi` as the gradient in the inner warp.
static void pull_outer(const Timing *t, Warps warps, Size row, Out by_phi, Out by_outer) {
  const TimingConstants c = *t->constants;
  const Size q = t->basis->size;
  double seen[2], sum = 0, along = dot(q, by_phi, warps.inner_phi + row * q);
  find_seen(t, warps, row, seen);
  EACH(j, q) sum += by_phi[j];
  if (t->cyclic) by_outer[0] = sum;
  EACH(end, t->ends) {
    double unseen = warps.unseen[2 * row + end];
    double pull = end ? -seen[0] * along : sum - seen[1] * along;
    pull *= unseen * (1 - unseen) * t->loose[2 * row + end];
    pull += c.unseen_early - (c.unseen_early + c.unseen_late) * unseen;
    by_outer[t->cyclic + end] = c.unseen_rate * pull;
  }
  EACH(j, q) by_phi[j] = by_phi[j] * seen[0] * seen[1] - (t->cyclic ? sum * t->areas[j] : 0);
}

void pull_back(const Model *m, In shapes, Warps warps, Out by_phi, Out by_local) {
  const Timing *t = m->timing;
  const Size q = t->basis->size, d = local_size(m), count = q - 1;
  EACH(row, m->curves) {
    if (t->cyclic || t->ends)
      pull_outer(t, warps, row, by_phi + row * q, by_local + row * d + linear_size(m));
    In increments = warps.increments + row * count, gate = warps.gate + row * count;
    double *pull = by_phi + row * q + 1, reach = 0;
    for (Size j = count - 2; j >= 0; j--) pull[j] += pull[j + 1];
    if (t->straight) {
      EACH(j, count) {
        double wall = t->constants->softness * t->mean[j];
        pull[j] += (shapes[j] - 1) / (increments[j] < wall ? wall : increments[j]);
      }
      continue;
    }
    EACH(j, count) reach += increments[j] / gate[j];
    EACH(j, count) pull[j] += (shapes[j] - 1) / increments[j] + 1 / (gate[j] * reach);
    double common = dot(count, pull, increments) + count - 1;
    double scale = t->constants->softness / warps.total[row];
    EACH(j, count) {
      double own = (1 - gate[j]) * (1 - increments[j] / (gate[j] * reach));
      pull[j] = (pull[j] - common) * gate[j] * t->mean[j] * scale + own;
    }
  }
  product(m->curves, count, q - 2, by_phi + 1, q, t->transposed_directions, q - 2,
          by_local + d - (q - 2), d);
}

// The twin of the search in `WarpCoordinates.coordinates`: replaces increments by what the softplus
// turns into them.
EXPORT int unsoften(int curves, int count, In widths, Out increments) {
  Scratch scratch = {0};
  Out linear = take(&scratch, count);
  for (Size row = 0; row < curves && !scratch.failed; row++) {
    double total = 1;
    EACH(attempt, 50) {
      double excess = -1, slope = 0;
      EACH(j, count) {
        double own = increments[row * count + j];
        double soft = (own < 1e-250 ? 1e-250 : own) * total / widths[j];
        double gate = soft > 0.01 ? 1 - exp(-soft) : -expm1(-soft);
        excess += linear[j] = widths[j] * (soft + log(gate));
        slope += widths[j] * soft / gate;
      }
      if (fabs(excess) < 1e-13) break;
      total *= exp(-fmax(-1, fmin(excess / slope, 1)));
    }
    copy(increments + row * count, linear, count);
  }
  return release(&scratch);
}
