"""The report: one HTML page that needs no script, no network and no other file."""

import base64
import json
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from sampler.analysis.caveats import UNDERMINING, caveats_of
from sampler.analysis.effect import Effect
from sampler.analysis.events import UNCHANGED, EventCheck, event_checks
from sampler.analysis.peaks import Peak
from sampler.analysis.sentences import size_of
from sampler.analysis.wording import p_text
from sampler.curves import subject_numbers
from sampler.notices import InputError, Notice, name_some
from sampler.posterior.results import span_warnings
from service.derivation import describe
from service.results import count_comparisons
from service.web import verdict
from service.web.cells import mean_and_sd, subject_means
from service.web.figure_names import FigureName
from service.web.figures import job_figure
from service.web.figures.effects import terms_by_clarity
from service.web.methods import CITATION, methods_paragraph
from service.web.policy import REPORT_CSS, REPORT_POLICY
from service.web.source import Source
from service.web.study import Study

MOST_ROWS = 50
MOST_CLOSE_UPS = 3
MOST_TERMS = 3
MOST_IN_COMPONENTS = 3
MOST_PEAK_GROUPS = 6

_TEMPLATES = Environment(
    loader=PackageLoader("service.web"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


@dataclass(frozen=True)
class PeakRow:
    """One group's mean and SD over its subjects: of the value, and of the share of the movement."""

    group: str
    subjects: int
    means: list[float]
    sds: list[float]


def write_report(study: Study, other: Source | None = None) -> bytes:
    """`other` is a second dataset of the same trials, shown under this job's warps."""
    summary, source = study.posterior.summary, study.source

    def figure(name: FigureName, **choices: Any) -> str:
        image = job_figure(study, name, "svg", other=other, **choices)
        return "data:image/svg+xml;base64," + base64.b64encode(image).decode()

    obstacle = _obstacle(study)
    events = event_checks(replace(study.posterior, landmark_names=()))
    flagged = _flagged(study)
    page = _TEMPLATES.get_template("report.html").render(
        study=study,
        source=source,
        summary=summary,
        other=other,
        other_notices=span_warnings(study.posterior, other.views) if other else [],
        obstacle=obstacle,
        caveats=_caveats(study, events, compared=not obstacle),
        terms=[] if obstacle else terms_by_clarity(study)[:MOST_TERMS],
        effects=[] if obstacle else _effects(study),
        subjects=len({curve.subject for curve in source.curves if curve.subject}),
        convergence=verdict.convergence(summary),
        notices=_notices(study),
        timing=verdict.timing_share(summary),
        to_check=verdict.curves_to_check(summary, study.reference_job_id is not None),
        flagged=flagged,
        close_ups=[row["id"] for row in flagged[:MOST_CLOSE_UPS]],
        events=events[:MOST_ROWS],
        excluded=Counter(own.subject for change in source.changes for own in change.excluded),
        changes=describe(source.changes),
        methods=methods_paragraph(study, compared=not obstacle),
        citation=CITATION,
        settings=json.dumps(summary.spec.model_dump(exclude_none=True), indent=2),
        figure=figure,
        peak_rows=lambda peak: peak_rows(study, peak),
        size=lambda effect, size: size_of(effect, size, study.units),
        **_HELPERS,
    )
    return page.encode(errors="replace")


def _obstacle(study: Study) -> str | None:
    """Why the curves cannot be put on one timing. A faulty term or control is refused."""
    count_comparisons(study.fit, study.terms, study.control)
    try:
        study.on_one_timing  # noqa: B018
    except InputError as error:
        return f"Nothing was compared, since the curves cannot be aligned to one template. {error}"
    return None


def _caveats(study: Study, events: list[EventCheck], compared: bool) -> list[str]:
    """What puts the findings in doubt."""
    job = study.fit.summary
    doubts = (
        study.findings.caveats if compared else caveats_of(job, job.warnings, None, compared=False)
    )
    unused = (event for event in events if event.name not in study.used_landmarks)
    worst = max(unused, key=lambda event: event.ratio, default=None)
    return doubts + ([worst.message] if worst and worst.ratio > 1 + UNCHANGED else [])


def _notices(study: Study) -> list[Notice]:
    summaries = (study.fit.summaries[name] for name in study.source.signals)
    every = (notice for summary in summaries for notice in verdict.other_warnings(summary))
    return [notice for notice in dict.fromkeys(every) if notice.code not in UNDERMINING]


def _effects(study: Study) -> list[list[Effect]]:
    """By comparison. When there are too many to list, those with a difference come first."""
    found: dict[tuple[str, str], list[Effect]] = {}
    for effect in study.effects.effects:
        found.setdefault((effect.term, verdict.comparison_name(effect)), []).append(effect)
    if len(found) <= MOST_ROWS:
        return list(found.values())
    return sorted(found.values(), key=lambda own: not any(effect.found for effect in own))


def peak_rows(study: Study, peak: Peak) -> list[PeakRow]:
    places = np.array([(own.value, own.share) for own in peak.curves], dtype=float)
    if study.cyclic:
        places[:, 1] = peak.position + (places[:, 1] - peak.position + 0.5) % 1 - 0.5
    subject_of, rows = subject_numbers(study.source.curves), []
    for group, members in list(study.source.rows_by_group.items())[:MOST_PEAK_GROUPS]:
        by_subject = subject_means(places[members], subject_of[members])
        means, sds = (own.tolist() for own in mean_and_sd(by_subject))
        rows.append(PeakRow(group, int((~np.isnan(by_subject[:, 0])).sum()), means, sds))
    return rows


def _number(value: float | None) -> str:
    if value is None or np.isnan(value):
        return "\N{EN DASH}"
    text = f"{value:,.0f}" if 100 <= abs(value) < 1e7 else f"{value:#.3g}".removesuffix(".")
    return text.replace("-", "\N{MINUS SIGN}")


def _flagged(study: Study) -> list[dict[str, Any]]:
    """The curves to look at, those furthest out first."""
    summary = study.posterior.summary
    reasons = {reason: set(ids) for reason, ids in verdict.flagged_curves(summary).items()}
    scores = summary.scores.curves
    sizes = np.array([(score.warping, score.residual or 0) for score in scores])
    extremes = (sizes / np.maximum(np.median(sizes, axis=0), 1e-300)).max(axis=1)
    rows = (
        scores[row].model_dump()
        | {"reasons": [reason for reason, ids in reasons.items() if scores[row].id in ids]}
        for row in np.argsort(-extremes, kind="stable")
    )
    return [row for row in rows if row["reasons"]]


_HELPERS = {
    "number": _number,
    "counted": verdict.counted,
    "comparison_name": verdict.comparison_name,
    "name_some": name_some,
    "p_text": p_text,
    "most_rows": MOST_ROWS,
    "most_peak_groups": MOST_PEAK_GROUPS,
    "most_in_components": MOST_IN_COMPONENTS,
    "css": REPORT_CSS,
    "policy": REPORT_POLICY,
}
