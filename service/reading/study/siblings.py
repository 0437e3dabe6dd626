"""Files of one trial, such as OpenSim's walk_ik.mot and walk_grf.mot, as one recording."""

import re
from dataclasses import replace
from pathlib import PurePosixPath

from service.reading.recording import Recording, Samples

# What a file holds, as opposed to which trial it is.
_CONTENTS = re.compile(
    r"(?<![a-z])(?:inverse|kinematics?|kinetics?|dynamics?|ik|id|so|grfs?|ground|reactions?|"
    r"forces?|plates?|fp|external|loads?|angles?|joints?|coordinates?|moments?|torques?|powers?|"
    r"emg|analogs?|markers?|trajectories|motion|static ?optimi[sz]ation|activations?|results?|"
    r"outputs?|data|opensim|(?:gait[ _-]?)?events?|(?:heel|foot)?[ _-]?strikes|"
    r"ang|knt|mkr|q|filt(?:ered)?|c3d|mot|sto|trc|csv)(?![a-z])"
)


def trial_key(path: str) -> tuple[str, ...]:
    """The same for a trial's files, even in folders such as IK and ForceData."""
    file = PurePosixPath(path)
    parts = (re.sub("(?<=[a-z])(?=[A-Z])", " ", part) for part in (*file.parts[:-1], file.stem))
    plain = (part.lower().replace("open sim", "opensim") for part in parts)
    words = (re.findall(r"[^\W_]+", _CONTENTS.sub(" ", part)) for part in plain)
    return tuple(filter(None, map(" ".join, words)))


def can_join(first: Recording, second: Recording) -> bool:
    """Files with a channel in common are two trials, or two versions of one."""
    own = {channel.short for channel in first.channels}
    distinct = not any(channel.short in own for channel in second.channels)
    units = {first.time_unit, second.time_unit} - {None}
    return distinct and len(units) <= 1


def joined(first: Recording, second: Recording) -> Recording:
    def samples(position: int) -> Samples:
        later = position - len(first.channels)
        return first.samples(position) if later < 0 else second.samples(later)

    return replace(
        first,
        channels=[*first.channels, *second.channels],
        samples=samples,
        time_unit=first.time_unit or second.time_unit,
        events=[*first.events, *second.events],
        labels=first.labels or second.labels,
    )
