"""Remakes the tutorial's pictures, by running its steps: python docs/images/tutorial.py"""

import re
import shlex
import subprocess
import tempfile
from contextlib import chdir
from pathlib import Path

from matplotlib import pyplot
from PIL import Image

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
    cuts = Image.open("results/cut_cycles.png")
    row = (cuts.height - 360) / 21
    keep(cuts.crop((0, round(7 * row + 30), cuts.width, round(9 * row + 30))), "cuts", 1080)
    keep(Image.open("effects.png"), "effects", 1080)
    keep(Image.open("knee.png"), "knee", 420)
