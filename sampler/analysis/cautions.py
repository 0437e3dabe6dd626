"""What a reader of the effects must know about how the curves were counted."""

import numpy as np

from sampler.analysis.design import Design
from sampler.analysis.effect import Effect
from sampler.analysis.measures import Measures
from sampler.arrays import Flags
from sampler.notices import Notice, name_some

NO_SUBJECTS = (
    "Curves that name no subject are counted as different people. If some are trials of one "
    "person, name the subjects, or the bands will be too narrow."
)


def warnings_about(
    measures: Measures, design: Design, found: list[Effect], unpaired: Flags, has_duration: bool
) -> list[Notice]:
    curves, notices = measures.posterior.curves, {}
    if untested := [effect for effect in found if effect.p_value is None]:
        notices["too_few_subjects"] = (
            f"{untested[0].message} Add subjects; or, to compare the trials of one person, leave "
            "the subject out."
        )
    if any(curve.subject is None for curve in curves):
        notices["no_subjects"] = NO_SUBJECTS
    if unpaired.any():
        names = [curves[row].subject or curves[row].id for row in np.flatnonzero(unpaired).tolist()]
        notices["unpaired_subjects"] = (
            "Where most subjects have both levels of a comparison, those with only one are left "
            f"out of it: {name_some(list(dict.fromkeys(names)))}."
        )
    if cut := [curve.id for curve in curves if curve.incomplete]:
        notices["incomplete_curves"] = (
            "Incomplete curves count for amplitude where they were seen, and not for timing or "
            f"duration: {name_some(cut)}."
        )
    if measures.whole.any() and not has_duration:
        notices["no_durations"] = (
            "Durations cannot be compared: the curves all have one length, or are in percent of "
            "the movement. To compare them, give each curve its recorded times."
        )
    if crossed := [":".join(term) for term in design.terms if len(term) > 1]:
        notices["averaged_effects"] = (
            f"Beside the interaction {name_some(crossed)}, a term's own effect is its average over "
            "the other factor's levels, each counting equally, or its value at the other "
            "number's mean."
        )
    return [Notice(code=code, message=message) for code, message in notices.items()]
