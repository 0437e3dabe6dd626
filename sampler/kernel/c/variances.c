// The twin of `variances._log_likelihoods`.
#include "algebra.h"
#include "model.h"

EXPORT int log_likelihoods(const Block *block, In squares, In own, In noise, Out by_member) {
  const Size n = block->samples;
  Scratch scratch = {0};
  Out variances = take(&scratch, n), weights = take(&scratch, n);
  if (scratch.failed) return release(&scratch);
  EACH(member, block->count) {
    In present = of_member(block, block->present, member, n);
    In spectrum = of_member(block, block->spectrum, member, n);
    const double process = own[block->rows[member]];
    const double white = block->noise_floor[member] + *noise * block->noise_share[member];
    EACH(j, n) {
      variances[j] = present[j] ? process * spectrum[j] + white : 1;
      weights[j] = present[j] / variances[j];
    }
    LogSum logs = {1, 0};
    add_logs(&logs, n, variances);
    by_member[member] = -0.5 * (dot(n, squares + member * n, weights) + log_total(logs));
  }
  return release(&scratch);
}
