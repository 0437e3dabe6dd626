"""What puts the findings in doubt, and so comes before them."""

from collections.abc import Sequence

from sampler.notices import Notice
from sampler.posterior.summary import Diagnostics, Summary

UNDERMINING = (
    "not_converged",
    "fitting_noise",
    "cut_short",
    "rival_templates",
    "looks_cyclic",
    "wild_curves",
    "nothing_to_align_by",
)
TIMING_UNSETTLED = (
    "The groups' mean timing did not converge, so the differences between them are in doubt."
)
SECOND_FIT_UNSETTLED = (
    "These findings come from a quick fit of one template to all curves, which did not settle, so "
    'size and timing may be mixed up. To check them, run a job with templates "shared".'
)


def caveats_of(
    basis: Summary, warnings: Sequence[Notice], diagnostics: Diagnostics | None, *, compared: bool
) -> list[str]:
    """`basis` is of the fit that the findings come from: the job, or its second fit."""
    diagnostics, caveats = diagnostics or basis.diagnostics, []
    sound = diagnostics.effects_converged if compared else diagnostics.templates_converged
    for notice in warnings:
        if notice.code == "not_converged":
            # Its message vouches for templates that converged, which must not seem to cover this.
            rest = [TIMING_UNSETTLED] if diagnostics.templates_converged else []
            caveats += [] if sound else [notice.message, *rest]
        elif notice.code in UNDERMINING:
            caveats.append(notice.message)
    if any(own.code == "not_converged" and own not in warnings for own in basis.warnings):
        caveats.append(SECOND_FIT_UNSETTLED)
    return caveats
