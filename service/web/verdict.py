"""A summary in plain words. The report and the command line say the same."""

from dataclasses import dataclass

from sampler.notices import name_some
from sampler.posterior.summary import Summary


@dataclass(frozen=True)
class Finding:
    headline: str
    detail: str


def convergence(summary: Summary) -> Finding:
    found, wanted = summary.diagnostics, summary.spec.sampling
    if summary.approximate and found.converged:
        return Finding(
            "Approximate result: the search for the best alignment converged.",
            "The bands come from a Gaussian approximation, which cannot see rival alignments. "
            "Use the default method for a result to publish.",
        )
    if summary.approximate:
        return Finding(
            "The approximate alignment did not converge.",
            "Do not rely on this result. Run it again with the default method.",
        )
    if found.max_rhat is None or found.min_ess is None or found.median_ess is None:
        figures = "R-hat and effective sample size could not be computed."
    else:
        figures = (
            f"The largest R-hat is {found.max_rhat:.3f} (at most {wanted.max_rhat:g} is needed), "
            f"and the effective sample size is {int(found.min_ess):,} at its lowest "
            f"({wanted.min_ess:,.0f} needed) and {int(found.median_ess):,} at its median "
            f"({wanted.median_ess:,.0f} needed)."
        )
    if found.converged:
        return Finding("The alignment converged.", figures)
    return Finding(
        "The alignment did not converge.",
        f"Another run may give a different answer, so do not publish this one. {figures}",
    )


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


def curves_to_check(summary: Summary) -> Finding:
    flagged = flagged_curves(summary)
    if not flagged:
        return Finding(
            "No curve stands out.", "None was flagged for its timing, its shape or its alignment."
        )
    count = len({curve for ids in flagged.values() for curve in ids})
    return Finding(
        f"{count:,} of {len(summary.scores.curves):,} curves "
        f"{'is' if count == 1 else 'are'} worth a look.",
        " ".join(f"{reason}: {name_some(ids, 3)}." for reason, ids in flagged.items()),
    )


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + "s" * (number != 1)


def percent(share: float) -> str:
    """Whole percent, but never a rounded 0% or 100%."""
    if 0 < share < 0.005 or 0.995 <= share < 1:
        return "Under 1%" if share < 0.5 else "Over 99%"
    return f"{share:.0%}"
