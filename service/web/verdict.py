"""A summary in plain words. The report and the command line say the same."""

from dataclasses import dataclass

from sampler.analysis.effect import Effect
from sampler.analysis.unusual import MIN_CURVES
from sampler.notices import Notice, name_some
from sampler.posterior.summary import Summary

_IN_VERDICT = ("not_converged", "approximate")


@dataclass(frozen=True)
class Finding:
    headline: str
    detail: str


def convergence(summary: Summary) -> Finding:
    found, wanted = summary.diagnostics, summary.spec.sampling
    advice = " ".join(each.message for each in summary.warnings if each.code in _IN_VERDICT)
    if not found.converged:
        return Finding("The alignment did not converge.", advice)
    if summary.approximate:
        return Finding("The quick, approximate alignment converged.", advice)
    return Finding(
        "The alignment converged.",
        f"Sampling settled on one answer. The largest R-hat is {found.max_rhat:.3f} (limit "
        f"{wanted.max_rhat:g}) and the smallest effective sample size {int(found.min_ess or 0):,} "
        f"(at least {wanted.min_ess:,.0f} needed).",
    )


def other_warnings(summary: Summary) -> list[Notice]:
    return [warning for warning in summary.warnings if warning.code not in _IN_VERDICT]


def timing_share(summary: Summary) -> Finding:
    share = summary.scores.phase_share
    if share is None:
        return Finding(
            "The share of timing is not defined.", "It needs a group with two curves that differ."
        )
    if share <= 0:
        return Finding(
            "Alignment did not reduce the variation.",
            "Within groups, the curves differ at least as much as they did before.",
        )
    return Finding(
        f"{percent(share)} of the variation was timing.",
        "Alignment removed that share of the variance within groups. The rest is size and shape.",
    )


def flagged_curves(summary: Summary) -> dict[str, list[str]]:
    """For each reason to look at a curve, the ids that have it."""
    reasons = {
        "Rival alignments": summary.diagnostics.ambiguous_curves,
        "Unusual timing": summary.unusual_curves.timing,
        "Unusual shape": summary.unusual_curves.shape,
    }
    return {reason: ids for reason, ids in reasons.items() if ids}


def curves_to_check(summary: Summary, against_reference: bool) -> Finding:
    flagged = flagged_curves(summary)
    if not flagged and against_reference:
        return Finding(
            "No curve was flagged.",
            f"Each was compared with the reference's curves, if it has {MIN_CURVES} or more.",
        )
    if not flagged and len(summary.scores.curves) < MIN_CURVES:
        return Finding(
            "No curve was flagged.",
            f"Telling what is unusual takes {MIN_CURVES} curves, or a reference job that has them.",
        )
    if not flagged:
        return Finding(
            "No curve stands out.", "None was flagged for its timing, its shape or its alignment."
        )
    count = len({curve for ids in flagged.values() for curve in ids})
    return Finding(
        f"{count:,} of {counted(len(summary.scores.curves), 'curve')} "
        f"{'is' if count == 1 else 'are'} worth a look.",
        "\n".join(f"{reason}: {name_some(ids, 3)}." for reason, ids in flagged.items()),
    )


def comparison_name(effect: Effect) -> str:
    """As arithmetic: "b - a", "per unit of speed", "(b - a) x (post - pre)"."""
    pairs = [effect.levels, *effect.by] if effect.levels else []
    steps = [f"{second} \N{MINUS SIGN} {first}" for first, second in pairs]
    crossed = " \N{MULTIPLICATION SIGN} ".join(f"({s})" if effect.by else s for s in steps)
    slope = f"per unit of {' and '.join(effect.per)}" if effect.per else ""
    return f"{crossed}, {slope}" if crossed and slope else crossed or f"the change {slope}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + "s" * (number != 1)


def percent(share: float) -> str:
    """Whole percent, but never a rounded 0% or 100%."""
    if 0 < share < 0.005 or 0.995 <= share < 1:
        return "Under 1%" if share < 0.5 else "Over 99%"
    return f"{share:.0%}"
