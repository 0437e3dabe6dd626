"""C3D files of every flavour, packed word by word with nothing of the reader's or the writer's."""

import math
import struct

import numpy as np

INTEL, DEC, SGI = 84, 85, 86
HEEL = [[10 + n, 20 + n, 30 + n, 0] for n in range(5)]


def packed(values, floats, processor):
    values, order = np.ravel(values), ">" if processor == SGI else "<"
    if not floats:
        return (values.astype(int) % 2**16).astype(order + "u2").tobytes()
    if processor != DEC:
        return values.astype(order + "f4").tobytes()
    return (4 * values).astype("<f4").view("<u2").reshape(-1, 2)[:, ::-1].tobytes()


def parameter(value, processor):
    if np.asarray(value).dtype.kind == "U":
        texts = [text.encode() for text in np.ravel(value)]
        width = max(map(len, texts))
        shape = [width] if isinstance(value, str) else [width, len(texts)]
        return bytes([255, len(shape), *shape]) + b"".join(text.ljust(width) for text in texts)
    floats, shape = np.asarray(value).dtype.kind == "f", np.shape(value)[::-1]
    return bytes([4 if floats else 2, len(shape), *shape]) + packed(value, floats, processor)


def c3d(
    heel=HEEL, analogs=None, *, processor=INTEL, scale=-1.0, span=None, events=(), **parameters
):
    """`heel` is (frames, 4) and `analogs` (frames, samples, channels), both as stored.

    POINT__RATE=50.0 sets a parameter, and None takes it away.
    """
    count = len(analogs if heel is None else heel)
    heel = np.zeros((count, 0)) if heel is None else np.asarray(heel)
    analogs = np.zeros((count, 1, 0)) if analogs is None else np.asarray(analogs)
    _, per_frame, channels = analogs.shape
    usual = {"ANALOG__USED": channels, "ANALOG__RATE": 100.0 * per_frame, "ANALOG__GEN_SCALE": 1.0}
    if heel.size:
        usual |= {"POINT__USED": 1, "POINT__SCALE": scale, "POINT__RATE": 100.0}
        usual |= {"POINT__FRAMES": count, "POINT__DATA_START": 6}
        usual |= {"POINT__LABELS": ["HEEL"], "POINT__UNITS": "mm"}
    if channels:
        usual |= {"ANALOG__SCALE": [1.0] * channels, "ANALOG__OFFSET": [0] * channels}
        usual |= {"ANALOG__LABELS": [f"A{n + 1}" for n in range(channels)]}
        usual |= {"ANALOG__UNITS": ["N"] * channels}

    def words(*values):
        return packed(values, False, processor)

    def record(name, group, body):
        return struct.pack("bb", len(name), group) + name.encode() + words(len(body) + 3) + body

    groups, section = {}, bytes([1, 80, 4, processor])
    for full, value in (usual | parameters).items():
        group, name = full.split("__")
        if group not in groups:
            groups[group] = len(groups) + 1
            section += record(group, -groups[group], b"") + b"\0"
        if value is not None:
            section += record(name, groups[group], parameter(value, processor)) + b"\0"
    header = b"\2P" + words(heel.shape[1] // 4, per_frame * channels, *(span or (1, count)), 0)
    header += packed(scale, True, processor) + words(6, per_frame) + packed(100, True, processor)
    header = header.ljust(298, b"\0") + words(12345, len(events), 0)
    header += packed([time for time, _ in events], True, processor)
    header = header.ljust(396, b"\0") + b"".join(name.encode().ljust(4) for _, name in events)
    data = packed(np.hstack([heel, analogs.reshape(count, -1)]), scale < 0, processor)
    blocks = math.ceil(len(data) / 512)
    return header.ljust(512, b"\0") + section.ljust(2048, b"\0") + data.ljust(512 * blocks, b"\0")
