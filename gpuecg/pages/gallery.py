"""A page's figures, each with its file."""

import re
from dataclasses import dataclass, field

from matplotlib.figure import Figure

from gpuecg.pages.drawing import as_svg


@dataclass(frozen=True)
class Picture:
    file: str
    description: str
    svg: str


@dataclass
class Gallery:
    stamp: str  # written on every figure
    pictures: list[Picture] = field(default_factory=list)

    def add(self, description: str, figure: Figure) -> Picture:
        # The number keeps names apart, so users' text can be cut down to what any disk takes.
        name = re.sub(r"[^a-z0-9]+", "-", description.lower())[:60].strip("-")
        file = f"figures/{len(self.pictures) + 1:02}-{name}.svg"
        self.pictures.append(Picture(file, description, as_svg(figure, self.stamp)))
        return self.pictures[-1]
