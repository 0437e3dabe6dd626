"""The methods paragraph: what was done, from the settings that the job really used."""

from sampler.spec import InverseGamma, LogNormal
from service.web.study import Study
from service.web.verdict import counted, percent

CITATION = (
    "Gardella, J., Argiento, R., Casa, A. and Pini, A. (2025). Addressing Phase Discrepancies in "
    "Functional Data: A Bayesian Approach for Accurate Alignment and Smoothing. arXiv:2506.14650."
)
_MODELS = {
    "robust": "an extension of the Bayesian registration model of Gardella et al. (2025)",
    "gardella": "the Bayesian registration model of Gardella et al. (2025)",
    "telesca": "the baseline model of Telesca and Inoue, as described by Gardella et al. (2025) "
    "and with their prior on the warps",
}
_SAMPLERS = {
    "hmc": "Hamiltonian Monte Carlo",
    "gibbs": "Gibbs sampling with adaptive Metropolis steps for the warps",
}


def methods_paragraph(study: Study) -> str:
    summary = study.posterior.summary
    curves, groups = study.signal.curves, study.signal.rows_by_group
    grouping = f" in {len(groups):,} groups" if len(groups) > 1 else ""
    sentences = [
        f"We aligned {counted(len(curves), 'curve')}{grouping} with Phasewise {summary.version}, "
        f"using {_MODELS[summary.spec.model.kind]}.",
        "The time span of each curve was mapped to [0, 1].",
        _curve_model(study),
        _warps(study),
        _landmarks(study),
        _priors(study),
        _inference(study),
        _reporting(study),
        _contrasts(study),
    ]
    return " ".join(filter(None, sentences))


def _curve_model(study: Study) -> str:
    model = study.posterior.summary.spec.model
    if study.reference_job_id:
        template = "a template from an earlier fit, with its posterior uncertainty"
    elif model.templates == "shared" or len(study.signal.rows_by_group) == 1:
        template = "a template shared by all curves"
    else:
        template = "its group's template"
    pinned = ", fixed at zero at the start" if model.template_start == "zero" else ""
    template += f" ({model.template_basis} cubic B-splines with a random-walk prior{pinned})"
    own = f"a term of its own ({counted(model.individual_basis or 1, 'B-spline')})"
    if model.kind == "telesca":
        terms = f"{template}, scaled, shifted and warped in time, with independent noise"
    elif model.kind == "gardella":
        terms = f"{template} plus {own}, warped in time, with independent noise"
    else:
        terms = (
            f"{template}, scaled in amplitude, plus {own}, warped in time, with a smooth residual "
            f"process (Matérn 3/2, length {model.residual_length:.3g} of the movement) and "
            f"independent noise with a floor (setting {model.noise_floor:.3g}); densely sampled "
            "curves were averaged down for the fit"
        )
    return f"Each curve was modelled as {terms}."


def _warps(study: Study) -> str:
    summary = study.posterior.summary
    model = summary.spec.model
    if model.warp_shapes:
        prior = f"shapes {', '.join(f'{shape:.4g}' for shape in model.warp_shapes)}"
    elif model.warp_concentration:
        prior = f"centred on the identity, concentration {model.warp_concentration:.4g}"
    else:
        prior = "centred on the identity, concentration learned from the data"
    return (
        f"Warps were increasing cubic splines ({model.warp_basis} B-splines) with a Dirichlet "
        f"prior on their increments ({prior})."
    )


def _landmarks(study: Study) -> str:
    names = study.used_landmarks
    if not names:
        return ""
    tolerance = study.posterior.summary.spec.model.landmark_tolerance
    amount = f"of {100 * tolerance:g}% of the movement" if tolerance else "learned from the data"
    return (
        f"Landmarks ({', '.join(names[:10])}"
        f"{' and others' if len(names) > 10 else ''}) entered the prior of the "
        f"warps, with a tolerance (SD) {amount}."
    )


def _priors(study: Study) -> str:
    if study.reference_job_id:
        return "Variances and all other shared parameters came from the earlier fit."
    priors = study.posterior.summary.spec.model.priors
    stated = [f"{name.replace('_', ' ')}, {_family(prior)}" for name, prior in priors if prior]
    return f"Priors, in the data's units, were: {'; '.join(stated)}."


def _family(prior: InverseGamma | LogNormal) -> str:
    if isinstance(prior, InverseGamma):
        return f"inverse-gamma({prior.shape:g}, {prior.scale:.4g})"
    return f"log-normal(median {prior.median:g}, log SD {prior.log_sd:g})"


def _inference(study: Study) -> str:
    summary = study.posterior.summary
    sampling, found = summary.spec.sampling, summary.diagnostics
    if sampling.method == "laplace":
        outcome = "" if found.converged else " The search for the mode did not converge."
        return (
            "The posterior was approximated by a Gaussian at its mode (Laplace approximation, "
            f"seed {sampling.seed}), so the bands are approximate.{outcome}"
        )
    figures = ""
    if found.max_rhat is not None and found.min_ess is not None:
        figures = (
            f" (largest rank-normalised R-hat {found.max_rhat:.3f}, smallest bulk effective "
            f"sample size {int(found.min_ess):,})"
        )
    return (
        f"The posterior was sampled by {_SAMPLERS[sampling.method]}: "
        f"{counted(sampling.chains, 'chain')} of {found.draws:,} draws after "
        f"{counted(sampling.warmup or 0, 'warm-up sweep')}, seed {sampling.seed}. "
        f"The run {'converged' if found.converged else 'did not converge'}{figures}."
    )


def _reporting(study: Study) -> str:
    summary = study.posterior.summary
    if study.reference_job_id:
        frame = "in the timing of the reference template"
    elif len(study.templates.names) > 1:
        frame = "with the mean warp of each group set to the identity"
    else:
        frame = "with the mean warp set to the identity"
    share = summary.scores.phase_share
    removed = ""
    if share is not None and share > 0:
        removed = f" Alignment removed {percent(share).lower()} of the within-group variance."
    widened = " Templates are mean curves, whose bands include the variation between subjects."
    if (widening := study.posterior.signal.template_widening) is not None:
        widened = " Template bands were widened where the mean curve's standard error was larger."
        widened *= bool((widening > 1).any())
    bands = f"{study.level_text} credible bands"
    return f"Results are posterior means with {bands}, {frame}.{widened}{removed}"


def _contrasts(study: Study) -> str:
    banded = [each for each in study.contrasts.contrasts if each.lower is not None]
    if not banded:
        return ""
    kinds = {contrast.kind for contrast in banded}
    what = " in amplitude and in timing" if "timing" in kinds else ""
    named = any(curve.subject for curve in study.signal.curves)
    unit = "subjects as the unit" if named else "each curve counted as one subject"
    if any(contrast.paired for contrast in banded):
        unit += ", paired where they appear in both groups"
    several = " Bands were not adjusted for the number of contrasts." if len(banded) > 1 else ""
    return (
        f"Groups were compared{what} with {study.level_text} simultaneous bands that combine the "
        f"uncertainty of alignment with the variation between subjects, with {unit}.{several}"
    )
