"""A posterior's results as the bodies of the API. Nothing here knows of HTTP or SQL."""

from sampler.posterior.bands import DEFAULT_LEVEL, DEFAULT_POINTS
from service.results.analyses import (
    components,
    contrasts,
    count_comparisons,
    effects,
    effects_body,
    findings,
    findings_body,
    one_timing,
    peaks,
)
from service.results.bodies import MAX_LEVEL, Body, encode
from service.results.curves import (
    CurveResult,
    Index,
    applied_items,
    applied_warnings,
    curve_items,
    in_job_groups,
    index_of,
    matching_rows,
    of_signal,
    page,
    templates,
)
from service.results.prepared import is_prepared, prepare, prepared_index, prepared_page

__all__ = [
    "DEFAULT_LEVEL",
    "DEFAULT_POINTS",
    "MAX_LEVEL",
    "Body",
    "CurveResult",
    "Index",
    "applied_items",
    "applied_warnings",
    "components",
    "contrasts",
    "count_comparisons",
    "curve_items",
    "effects",
    "effects_body",
    "encode",
    "findings",
    "findings_body",
    "in_job_groups",
    "index_of",
    "is_prepared",
    "matching_rows",
    "of_signal",
    "one_timing",
    "page",
    "peaks",
    "prepare",
    "prepared_index",
    "prepared_page",
    "templates",
]
