"""Whether a run can be relied on, part by part, in figures and in plain words."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sampler.arrays import Flags
from sampler.moves.start import Mode
from sampler.notices import Notice, name_some
from sampler.posterior.convergence import Assessment, Checks
from sampler.posterior.summary import Diagnostics
from sampler.spec import Spec


class Verdict(NamedTuple):
    diagnostics: Diagnostics
    scalar_checks: dict[str, Checks]
    approximate: bool
    notices: list[Notice]


def of_approximation(
    spec: Spec, mode: Mode, found: Assessment, sweeps: int, ids: Sequence[str]
) -> Verdict:
    message = (
        "These results are approximate: the quick method can miss other alignments that fit as "
        'well. For results to publish, use the full posterior (method "hmc").'
    )
    notices = [Notice(code="approximate", message=message)]
    if not mode.settled:
        message = 'The search for the mode did not settle. Use method "hmc".'
        notices.append(Notice(code="not_converged", message=message))
    diagnostics = Diagnostics(
        converged=mode.settled,
        max_rhat=None,
        min_ess=None,
        median_ess=None,
        acceptance={},
        ambiguous_curves=[],
        draws=sweeps,
        warp_error=found.warp_error,
    )
    return Verdict(diagnostics, {}, True, notices)


def of_chains(
    spec: Spec, mode: Mode, found: Assessment, sweeps: int, ids: Sequence[str]
) -> Verdict:
    def named(flags: Flags) -> list[str]:
        return [ids[row] for row in np.flatnonzero(flags).tolist()]

    checks, sampling = found.everything, spec.sampling
    templates = bool(found.templates.shortfall(sampling) <= 1)
    diagnostics = Diagnostics(
        converged=found.criteria_shortfall(sampling) <= 1,
        max_rhat=float(np.nanmax(checks.rhat)),
        min_ess=float(np.nanmin(checks.ess)),
        median_ess=float(np.nanmedian(checks.ess)),
        acceptance={},
        ambiguous_curves=named(found.ambiguous),
        draws=sweeps,
        warp_error=found.warp_error,
        unsettled_curves=named(found.curves.shortfall(sampling, axis=1) > 1),
        templates_converged=templates,
        effects_converged=templates and bool(found.group_timing.shortfall(sampling) <= 1),
    )
    notices = []
    if not diagnostics.converged:
        message = _not_converged(spec, diagnostics, len(ids))
        notices.append(Notice(code="not_converged", message=message))
    if found.rival_templates:
        message = (
            "Independent searches ended at different templates that fit about equally well, so it "
            "is not clear which feature of one curve matches which of another. Give the curves "
            "landmarks, or split them into groups of one shape."
        )
        notices.append(Notice(code="rival_templates", message=message))
    if diagnostics.ambiguous_curves:
        message = (
            f"More than one alignment fits {name_some(diagnostics.ambiguous_curves)}, and the mean "
            "warp lies between them. Look at these curves; landmarks can settle them."
        )
        notices.append(Notice(code="ambiguous_curves", message=message))
    return Verdict(diagnostics, found.scalars, False, notices)


def _not_converged(spec: Spec, diagnostics: Diagnostics, count: int) -> str:
    sampling, unsettled = spec.sampling, diagnostics.unsettled_curves
    if spec.model.kind != "robust":
        advice = 'Use the default kind, "robust", which copes with real curves, or take more draws.'
    elif sampling.draws:
        advice = "Leave out draws, so that sampling goes on until it converges."
    elif unsettled and (diagnostics.templates_converged or diagnostics.ambiguous_curves):
        advice = "Give the unsettled curves landmarks, or leave them out."
    elif sampling.max_draws and diagnostics.draws < sampling.max_draws:
        advice = (
            "More draws were not helping. Trim the curves to the part that matters, give them "
            "landmarks, or let a smoother signal drive the alignment."
        )
    else:
        advice = f"Raise max_draws above {sampling.max_draws}."

    reach = ", so do not rely on these results."
    if diagnostics.templates_converged:
        sound = "templates and effects" if diagnostics.effects_converged else "templates"
        reach = f". The {sound} did converge, and can be relied on."
        if unsettled:
            reach += (
                f" Do not rely on the warps of {len(unsettled)} of the {count} curves: "
                f"{name_some(unsettled)}."
            )
    return (
        f"Sampling did not converge in {diagnostics.draws} draws per chain{reach} "
        f"The largest R-hat is {diagnostics.max_rhat:.3f} (at most "
        f"{sampling.max_rhat:g} is needed), "
        f"the smallest ESS {diagnostics.min_ess:.0f} ({sampling.min_ess:g}) and the "
        f"median ESS {diagnostics.median_ess:.0f} ({sampling.median_ess:g}). {advice}"
    )
