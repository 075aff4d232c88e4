"""The outlines of the fault-tree symbols, each in a square from (-1, 0) at the top left to (1, 2)."""

from dataclasses import dataclass

from matplotlib.path import Path
from matplotlib.transforms import Affine2D

Point = tuple[float, float]


def _outline(start: Point, *pieces: list[Point]) -> Path:
    """A piece of one point is a straight line, of two a quadratic curve, of three a cubic one."""
    kinds = {1: Path.LINETO, 2: Path.CURVE3, 3: Path.CURVE4}
    codes = [Path.MOVETO, *(kinds[len(piece)] for piece in pieces for _ in piece), Path.CLOSEPOLY]
    return Path([start, *(point for piece in pieces for point in piece), start], codes)


def _box(half_width: float) -> Path:
    return _outline((-half_width, 0), [(half_width, 0)], [(half_width, 2)], [(-half_width, 2)])


_AND = _outline((-1, 2), [(-1, 1)], [(-1, 0.45), (-0.55, 0), (0, 0)], [(0.55, 0), (1, 0.45), (1, 1)], [(1, 2)])
_OR = _outline((-1, 2), [(-1, 1.1), (-0.8, 0.4), (0, 0)], [(0.8, 0.4), (1, 1.1), (1, 2)], [(0, 1.3), (-1, 2)])
_CIRCLE = Path.unit_circle().transformed(Affine2D().translate(0, 1))
_TRIANGLE = _outline((0, 0), [(1.05, 2)], [(-1.05, 2)])
_BAR = Path([(-1, 1.6), (1, 1.6)])


@dataclass(frozen=True)
class Symbol:
    outline: Path
    fill: str = "#dcebf7"
    word: str = ""
    mark: Path | None = None


_DEPENDENCY = "#fdf0d5"
SYMBOLS = {
    "and": Symbol(_AND, word="AND"),
    "or": Symbol(_OR, word="OR"),
    "atleast": Symbol(_OR),
    "consecutive": Symbol(_box(1.5), word="IN A ROW"),
    "not": Symbol(_box(1.1), word="NOT"),
    "xor": Symbol(_OR, word="XOR", mark=Path([(-1, 2.3), (0, 1.6), (1, 2.3)], [Path.MOVETO, *[Path.CURVE3] * 2])),
    "pand": Symbol(_AND, word="PAND", mark=_BAR),
    "por": Symbol(_OR, word="POR"),
    "spare": Symbol(_box(1.5), word="SPARE", mark=Path([(-1.5, 1.5), (1.5, 1.5), (-0.7, 1.5), (-0.7, 2)])),
    "network": Symbol(_box(1.5), word="NETWORK"),
    "delay": Symbol(_box(1.5), word="DELAY"),
    "capacity": Symbol(_box(1.5), word="STAGE"),
    "phased": Symbol(_box(1.5), word="PHASE"),
    "trigger": Symbol(_box(1.5), _DEPENDENCY, "FDEP"),
    "stress": Symbol(_box(1.5), _DEPENDENCY, "STRESS"),
    "sequence": Symbol(_box(1.5), _DEPENDENCY, "SEQ →"),
    "mutex": Symbol(_box(1.5), _DEPENDENCY, "MUTEX"),
    "event": Symbol(_CIRCLE, "#e3f4e8"),
    "chain": Symbol(_box(1.5), "#e3f4e8", "MARKOV"),
    "transfer": Symbol(_TRIANGLE, "white"),
    "continuation": Symbol(_TRIANGLE, "white"),
}
