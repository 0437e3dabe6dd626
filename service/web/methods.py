"""The methods paragraph: what was done, from the settings that the job really used."""

import re

from sampler.analysis.wording import listed
from sampler.curves import DEFAULT_SIGNAL
from sampler.notices import name_some
from sampler.spec import InverseGamma, LogNormal
from service.derivation import describe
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
# Those of the reader's sentences that say how it cut, without the files that they name.
_ABOUT_CUTTING = re.compile(r"(?:^|: )((?:Cycles|On the left,) .*)")
_SAMPLERS = {
    "hmc": "Hamiltonian Monte Carlo",
    "gibbs": "Gibbs sampling with adaptive Metropolis steps for the warps",
}


def methods_paragraph(study: Study, compared: bool = True) -> str:
    summary = study.posterior.summary
    curves, groups = study.source.curves, study.source.rows_by_group
    grouping = f" in {len(groups):,} groups" if len(groups) > 1 else ""
    sentences = [
        _cutting(study),
        *describe(study.source.changes, curves),
        f"We aligned {counted(len(curves), 'curve')}{grouping} with Phasewise {summary.version}, "
        f"using {_MODELS[summary.spec.model.kind]}.",
        "The time span of each curve was mapped to [0, 1].",
        _signals(study),
        _logs(study),
        _curve_model(study),
        _warps(study),
        _ends(study),
        _landmarks(study),
        _priors(study),
        _inference(study),
        _reporting(study),
        _effects(study) if compared else "",
    ]
    return " ".join(filter(None, sentences))


def _cutting(study: Study) -> str:
    if not (counts := study.source.cycles):
        return ""
    kept, left_out = sum(own.kept for own in counts), sum(own.left_out for own in counts)
    unused = sum(len(own.unused_files) for own in counts)
    faulty = f", with {left_out:,} then left out as faulty" if left_out else ", none of them faulty"
    without = f"; {counted(unused, 'file')} gave none" if unused else ""
    how = dict.fromkeys(
        own for line in study.source.reading for own in _ABOUT_CUTTING.findall(line)
    )
    return " ".join(
        [
            f"Recordings were cut into {counted(kept + left_out, 'cycle')}{faulty}{without}.",
            *how,
        ]
    )


def _signals(study: Study) -> str:
    names = study.fit.signal_names
    if len(names) == 1:
        return "" if names == [DEFAULT_SIGNAL] else f"The signal was {names[0]!r}."
    carried = [name for name in names if study.fit.signals[name].carried]
    driving = [name for name in names if name not in carried]
    along = f"; {name_some(carried, 30)} took no part in that" if carried else ""
    return (
        f"The {len(names)} signals of a trial shared one warp, which was estimated from "
        f"{name_some(driving, 30)}{along}. Each signal had its own templates and variances."
    )


def _logs(study: Study) -> str:
    names = [name for name, summary in study.fit.summaries.items() if summary.on_logs]
    which = f" of {name_some(names, 30)}" if len(study.fit.summaries) > 1 else ""
    return (
        f"Since the noise{which} grew with the level, values were fitted on a logarithmic scale; "
        "results are in the original unit."
    ) * bool(names)


def _ends(study: Study) -> str:
    cut = sum(curve.incomplete is not None for curve in study.source.curves)
    cyclic = "Curves were treated as cycles: templates were periodic, and each warp had a shift."
    incomplete = (
        f"For {counted(cut, 'curve')} marked as incomplete, the part of the movement that was seen "
        "was estimated, and nothing was filled in beyond it."
    )
    return " ".join([cyclic] * study.cyclic + [incomplete] * bool(cut))


def _curve_model(study: Study) -> str:
    model = study.posterior.summary.spec.model
    if study.reference_job_id:
        template = "a template from an earlier fit, with its posterior uncertainty"
    elif model.templates == "shared" or len(study.source.rows_by_group) == 1:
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
        lengths = study.posterior.summary.residual_lengths or [model.residual_length or 0]
        length = f"length {listed([f'{own:.3g}' for own in lengths])} of the movement"
        if len({tuple(own.residual_lengths) for own in study.fit.summaries.values()}) > 1:
            length = "length learned for each signal"
        terms = (
            f"{template}, scaled in amplitude, plus {own}, warped in time, with a smooth residual "
            f"process (Matérn 3/2, {length}) and "
            f"independent noise with a floor (setting {model.noise_floor:.3g}); densely sampled "
            "curves were averaged down for the fit"
        )
    if widths := [own.units.softening for own in study.fit.signals.values() if own.units.softening]:
        terms += (
            f", and sharp impacts were blurred for it (Gaussian, SD {widths[0]:.1%} of the "
            "movement) and restored in the results"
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
    if not stated:
        return "Priors were the weak defaults."
    rest = " Others were weak defaults, scaled to each signal." * (len(study.fit.signals) > 1)
    return f"Priors, in the data's units, were: {'; '.join(stated)}.{rest}"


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
    removed, of = "", f" of {summary.signal!r}" * (len(study.fit.signals) > 1)
    if share is not None and share > 0:
        removed = f" Alignment removed {percent(share).lower()} of the within-group variance{of}."
    widened = " Templates are mean curves, whose bands include the variation between subjects."
    widened *= study.posterior.signal.mean_curves is not None
    if (widening := study.posterior.signal.template_widening) is not None:
        widened = " Template bands were widened where the mean curve's standard error was larger."
        widened *= bool((widening > 1).any())
    bands = f"{study.level_text} credible bands"
    return f"Results are posterior means with {bands}, {frame}.{widened}{removed}"


def _effects(study: Study) -> str:
    tested = [effect for effect in study.effects.effects if effect.p_value is not None]
    if not tested:
        return ""
    terms = listed([repr(term) for term in dict.fromkeys(effect.term for effect in tested)])
    kinds = listed(list(dict.fromkeys(effect.kind for effect in tested)))
    named = any(curve.subject for curve in study.source.curves)
    unit = "subjects as the unit" if named else "each curve counted as one subject"
    if within := list(dict.fromkeys(e.term for e in tested if e.varies != "between")):
        unit += f" ({name_some(within)} varied within subjects)"
    control = f" Levels were compared with {study.control!r}." if study.control else ""
    blind = (
        "For comparisons, all curves were aligned again to one template, blind to their labels, "
        "by a Laplace approximation. "
    ) * (study.on_one_timing is not study.fit)
    several = (
        f" Bands and p-values were not adjusted for the {len(tested):,} tests; an effect is stated "
        "as a finding only if it passed Holm's procedure over the pairs and signals of its term "
        "and kind."
    ) * (len(tested) > 1)
    return (
        f"{blind}Effects of {terms} on {kinds} were estimated by linear regression at each point "
        f"of the movement, with {unit}, and cluster-robust (CR2) errors, to which were added the "
        f"uncertainty of alignment and an allowance for leakage between amplitude and timing."
        f"{control} Bands are {study.level_text} simultaneous over the movement, "
        f"from Rice's formula for a t process.{several}"
    )
