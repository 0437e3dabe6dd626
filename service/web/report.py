"""The report: one HTML page that needs no script, no network and no other file."""

import base64
import json
from dataclasses import dataclass
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from sampler.posterior import results
from sampler.posterior.results import span_warnings
from service.web import verdict
from service.web.figure_names import FigureName
from service.web.figures import job_figure
from service.web.methods import CITATION, methods_paragraph
from service.web.policy import REPORT_CSS, REPORT_POLICY
from service.web.study import Signal, Study

MOST_ROWS = 50
MOST_CLOSE_UPS = 3

_TEMPLATES = Environment(
    loader=PackageLoader("service.web"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


@dataclass(frozen=True)
class LandmarkSpread:
    """Shares of the movement. The SDs are within templates, and None without two curves in one."""

    name: str
    curves: int
    time: float
    sd_before: float | None
    sd_after: float | None


def write_report(study: Study, other: Signal | None = None) -> bytes:
    """`other` is a second signal of the same trials, shown under this job's warps."""
    summary = study.posterior.summary

    def figure(name: FigureName, curve: str | None = None) -> str:
        image = job_figure(study, name, "svg", curve=curve, other=other)
        return "data:image/svg+xml;base64," + base64.b64encode(image).decode()

    flagged = _flagged(study)
    subjects = {curve.subject for curve in study.signal.curves if curve.subject}
    page = _TEMPLATES.get_template("report.html").render(
        study=study,
        summary=summary,
        other=other,
        other_notices=span_warnings(study.posterior, other.curves) if other else [],
        figure=figure,
        number=_number,
        counted=verdict.counted,
        subjects=len(subjects),
        convergence=verdict.convergence(summary),
        notices=verdict.other_warnings(summary),
        timing=verdict.timing_share(summary),
        to_check=verdict.curves_to_check(summary, study.reference_job_id is not None),
        flagged=flagged,
        close_ups=[row["id"] for row in flagged[:MOST_CLOSE_UPS]],
        contrasts=_contrasts(study),
        landmarks=landmark_spreads(study),
        methods=methods_paragraph(study),
        citation=CITATION,
        settings=json.dumps(summary.spec.model_dump(exclude_none=True), indent=2),
        most_rows=MOST_ROWS,
        css=REPORT_CSS,
        policy=REPORT_POLICY,
    )
    return page.encode(errors="replace")


def _number(value: float | None) -> str:
    if value is None:
        return "\N{EN DASH}"
    text = f"{value:,.0f}" if 100 <= abs(value) < 1e7 else f"{value:#.3g}".removesuffix(".")
    return text.replace("-", "\N{MINUS SIGN}")


def _flagged(study: Study) -> list[dict[str, Any]]:
    """The curves to look at, those furthest out first."""
    summary = study.posterior.summary
    reasons = {reason: set(ids) for reason, ids in verdict.flagged_curves(summary).items()}
    scores = summary.scores.curves
    sizes = np.array([(score.warping, score.residual) for score in scores])
    extremes = (sizes / np.maximum(np.median(sizes, axis=0), 1e-300)).max(axis=1)
    rows = (
        scores[row].model_dump()
        | {"reasons": [reason for reason, ids in reasons.items() if scores[row].id in ids]}
        for row in np.argsort(-extremes, kind="stable")
    )
    return [row for row in rows if row["reasons"]]


def _contrasts(study: Study) -> list[tuple[tuple[str, str], list[Any]]]:
    """Contrasts by pair. When there are too many to list, pairs with regions come first."""
    pairs = list(study.contrasts_by_pair.items())
    if len(pairs) > MOST_ROWS:
        pairs.sort(key=lambda pair: not any(contrast.regions for contrast in pair[1]))
    return pairs


def landmark_spreads(study: Study) -> list[LandmarkSpread]:
    """How closely each landmark's times agree before and after alignment."""
    curves = study.signal.curves
    template_of = results.template_of(study.posterior)
    spreads = []
    for name in study.landmark_names[:MOST_ROWS]:
        rows = [row for row, curve in enumerate(curves) if name in curve.landmarks]
        before, after = study.landmark_times(name, rows)
        templates = template_of[rows]
        freedom = len(rows) - len(set(templates))
        sds: list[float | None] = []
        for times in (before, after):
            means = np.bincount(templates, times) / np.maximum(np.bincount(templates), 1)
            squares = float(np.sum((times - means[templates]) ** 2))
            sds.append((squares / freedom) ** 0.5 if freedom else None)
        spreads.append(LandmarkSpread(name, len(rows), float(after.mean()), sds[0], sds[1]))
    return spreads
