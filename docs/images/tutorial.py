"""Remakes the tutorial's pictures, by running its steps: python docs/images/tutorial.py"""

import io
import re
import shlex
import subprocess
import tempfile
from contextlib import chdir
from pathlib import Path

from matplotlib import pyplot
from PIL import Image

from phasewise.commands.example import PATTERN, SIGNALS
from service.reading.files import read_files
from service.reading.options import ReadOptions
from service.web.figures import cuts_figure

HERE = Path(__file__).resolve().parent
PAGE = (HERE.parent / "tutorial.md").read_text(encoding="utf-8")


def keep(image: Image.Image, name: str, width: int) -> None:
    image = image.convert("RGB")
    image.thumbnail((width, 10 * width), Image.Resampling.LANCZOS)
    image.quantize(64).save(HERE / f"tutorial-{name}.png", optimize=True)


with tempfile.TemporaryDirectory() as folder, chdir(folder):
    for command in re.findall(r"```sh\n(.*?)```", PAGE, re.DOTALL):
        subprocess.run(shlex.split(command.replace("\\\n", "")), check=False)
    names: dict = {}
    exec(re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)[0], names)
    pyplot.gcf().savefig("knee.png", dpi=300)
    names["result"].plot("effects").savefig("effects.png", dpi=300)
    options = ReadOptions(signals=SIGNALS, cut="foot_strike", sides="both", path_pattern=PATTERN)
    files = [(path.as_posix(), path) for path in sorted(Path().glob("study/S04/*/*"))]
    cuts = cuts_figure(read_files(files, options).cuts, "png", "s")
    keep(Image.open(io.BytesIO(cuts)), "cuts", 1080)
    keep(Image.open("effects.png"), "effects", 1080)
    keep(Image.open("knee.png"), "knee", 420)
