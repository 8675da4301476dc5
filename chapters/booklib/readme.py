"""Draw the README's picture from the README's own example."""

import re
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

import altlib as alt

README = Path(__file__).parents[2] / "README.md"


def draw(readme: Path = README) -> Figure:
    """Run the first example, and save the picture of its ``fit`` where the first image points."""
    text, names = readme.read_text("utf-8"), dict[str, Any]()
    exec(re.findall(r"```python\n(.*?)```", text, re.DOTALL)[0], names)
    figure = Figure((7, 3.4), dpi=130, layout="constrained")
    ax = alt.plots.life_stress(names["fit"], figure.subplots(), method="profile", unit="hours")
    ax.set_xlabel("Temperature (°C)")
    path = readme.parent / re.findall(r"!\[.*?\]\((.*?)\)", text)[0]
    figure.savefig(path, metadata={"Software": None})
    return figure


if __name__ == "__main__":
    alt.plots.use_style()
    draw()
