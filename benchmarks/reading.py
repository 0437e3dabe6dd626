"""Time and peak memory of reading large simulated files: python -m benchmarks.reading"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from service.reading.files import read_files

SAMPLES = 500
CASES = {
    "long.csv": 10_000,
    "long-decimal-comma.csv": 10_000,
    "wide.csv": 10_000,
    "rows.csv": 10_000,
    "opensim.zip": 10_000,
    "wide.xlsx": 1_000,
}


def lines(name: str, curves: int) -> Iterator[str]:
    times = np.arange(SAMPLES) / 200
    values = 60 * np.sin(3 * times + np.random.default_rng(0).normal(size=(curves, 1)))
    if name.startswith("long"):
        yield "curve,group,time,value,subject"
        for i, own in enumerate(values):
            pairs = zip(times.tolist(), own.tolist(), strict=True)
            yield from (f"c{i},g{i % 3},{t},{value:.4f},s{i // 10}" for t, value in pairs)
    elif name.startswith("wide"):
        yield ",".join(["time", *(f"c{i}" for i in range(curves))])
        for moment, own in zip(times, values.T, strict=True):
            yield ",".join(map(str, [moment, *own.round(4).tolist()]))
    else:
        yield ",".join(["curve", *map(str, times)])
        for i, own in enumerate(values):
            yield ",".join(map(str, [f"c{i}", *own.round(4).tolist()]))


def write(path: Path, curves: int) -> None:
    text = lines(path.name, curves)
    if path.suffix == ".xlsx":
        import openpyxl

        book = openpyxl.Workbook(write_only=True)
        sheet = book.create_sheet()
        sheet.append(next(text).split(","))
        for line in text:
            sheet.append([float(cell) for cell in line.split(",")])
        book.save(path)
    elif path.suffix == ".zip":
        times = next(text).split(",")[1:]
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, *values in (line.split(",") for line in text):
                body = "\n".join(map("\t".join, zip(times, values, strict=True)))
                archive.writestr(f"{name}.mot", f"endheader\ntime\tknee_angle_r\n{body}\n")
    else:
        marks = str.maketrans(",.", ";,") if "comma" in path.name else {}
        with path.open("w") as stream:
            stream.writelines(f"{line.translate(marks)}\n" for line in text)


def measure(path: Path) -> None:
    content = path.read_bytes()
    start, start_of_work = time.perf_counter(), sum(os.times()[:4])
    curves = read_files([(path.name, content)]).curves
    seconds, work = time.perf_counter() - start, sum(os.times()[:4]) - start_of_work
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    size = f"{len(curves):,} x {len(curves[0].time)}, {len(content) / 2**20:.0f} MB"
    print(
        f"{path.name}: {size}: {seconds:.1f} s ({work:.1f} s CPU), peak {peak:.0f} MB", flush=True
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--file", type=Path, help="measure this file alone")
    if path := parser.parse_args().file:
        return measure(path)
    with tempfile.TemporaryDirectory() as folder:
        for name, curves in CASES.items():
            write(path := Path(folder, name), curves)
            # A process of its own gives each case a peak of its own.
            subprocess.run([sys.executable, "-m", "benchmarks.reading", "--file", path], check=True)


if __name__ == "__main__":
    main()
