"""A result in plain words, as the command prints it and a `Result` shows itself."""

from collections.abc import Sequence

from sampler.notices import name_some
from sampler.posterior.summary import Summary
from service.client import Findings
from service.web import verdict


def count_of(curves: int, groups: Sequence[str], signals: Sequence[str]) -> str:
    text = verdict.counted(curves, "curve")
    if len(groups) > 1:
        text += f" in {len(groups)} groups ({name_some(groups)})"
    if len(signals) > 1:
        text += f", with {len(signals)} signals ({name_some(signals)})"
    return text


def conclusion(summary: Summary, findings: Findings | None, against_reference: bool) -> list[str]:
    """What was found comes first, and the diagnostics after it, unless they undermine it."""
    convergence, timing, to_check = (
        f"{each.headline} {each.detail}".replace("\n", " ").strip()
        for each in (
            verdict.convergence(summary),
            verdict.timing_share(summary),
            verdict.curves_to_check(summary, against_reference),
        )
    )
    caveats, found = (findings.caveats, findings.sentences) if findings else ([], [])
    if summary.diagnostics.converged or summary.diagnostics.effects_converged:
        return [*caveats, *found, convergence, timing, to_check]
    others = [caveat for caveat in caveats if caveat not in convergence]
    return [convergence, *others, *found, timing, to_check]
