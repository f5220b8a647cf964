"""A replay's first future as a GIF or an MP4: the player's picture, on each season's eventful days."""

import shutil
import subprocess
import textwrap
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageColor

from abm.basics.errors import InputError
from abm.basics.wording import counted
from figures.replay.painter import COLOURS, TOWN, MapPainter, Pen, as_points, rough_fee

# The layout, in a GIF's pixels.
MAP_WIDTH, LONE_MAP_WIDTH, GAP, MAPS_TOP, NEWS_HEIGHT, CHART_HEIGHT = 470, 760, 14, 88, 24, 104
SMOOTHING = 2  # a frame is drawn this many times as large, and shrunk
GIF_FRAMES_A_DAY, MOST_GIF_FRAMES = 26, 260
MP4_RATE, MP4_ZOOM = 25, 1.5
DAY_SECONDS, NEWS_SECONDS, LAST_SECONDS = 2.6, 1.5, 4.0


def write_gif(replay: dict[str, Any], path: Path) -> None:
    """To stay small it shows one day of each season."""
    film = Film(replay, zoom=1)
    frames_a_day = min(GIF_FRAMES_A_DAY, MOST_GIF_FRAMES // len(replay["seasons"]))
    if frames_a_day < 10:  # too jerky, so each day is one still
        frames_a_day = 1
    # One palette for all frames: colours hold still, and a frame stores only what changed.
    palette = _palette(film)
    frames, durations = [], []
    for picture, seconds in film.frames(days_shown=1, frames_a_day=frames_a_day):
        frames.append(picture.quantize(palette=palette, dither=Image.Dither.NONE))
        durations.append(round(1000 * seconds))
    # A viewer that does not play it shows the first frame, so that one has boats on the roads.
    del frames[: frames_a_day // 4], durations[: frames_a_day // 4]
    frames[0].save(path, "GIF", save_all=True, append_images=frames[1:], duration=durations, loop=0, optimize=True)


def write_mp4(replay: dict[str, Any], path: Path) -> None:
    frames = Film(replay, MP4_ZOOM).frames(days_shown=2, frames_a_day=round(DAY_SECONDS * MP4_RATE))
    first = next(frames)
    width, height = first[0].size
    reading = ["-f", "rawvideo", "-pix_fmt", "rgb24", "-s", f"{width}x{height}", "-r", str(MP4_RATE), "-i", "-"]
    # Players want even sides and this format of pixel.
    writing = ["-vf", "pad=ceil(iw/2)*2:ceil(ih/2)*2:color=white", "-pix_fmt", "yuv420p", "-preset", "veryfast"]
    command = [find_ffmpeg(), "-y", "-loglevel", "error", *reading, *writing, "-f", "mp4", str(path.absolute())]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as ffmpeg:
        assert ffmpeg.stdin is not None
        with suppress(OSError):  # ffmpeg has stopped, and says why below
            for picture, seconds in chain([first], frames):
                ffmpeg.stdin.write(picture.tobytes() * round(seconds * MP4_RATE))
        complaint = ffmpeg.communicate()[1].decode(errors="replace").strip()
    if ffmpeg.returncode:
        raise InputError(f"ffmpeg could not write the film: {complaint[-300:]}")


def find_ffmpeg() -> str:
    if program := shutil.which("ffmpeg"):
        return program
    raise InputError("An MP4 needs the program ffmpeg, which is not on the PATH. Install it, or save a .gif or .html.")


class Film:
    def __init__(self, replay: dict[str, Any], zoom: float) -> None:
        self.replay = replay
        self.future = replay["futures"][0]
        self.painter = MapPainter(replay["atlas"])
        self.scale = zoom * SMOOTHING
        sides = len(replay["sides"])
        columns = 2 if sides == 4 else min(sides, 3)
        self.map_width = MAP_WIDTH if sides > 1 else LONE_MAP_WIDTH
        self.map_height = self.map_width * replay["atlas"]["size"][1] / replay["atlas"]["size"][0]
        across, down = self.map_width + GAP, self.map_height + NEWS_HEIGHT + 30
        self.corners = [complex(GAP + across * (n % columns), MAPS_TOP + down * (n // columns)) for n in range(sides)]
        self.width = GAP + across * columns
        self.key_y = self.corners[-1].imag + self.map_height + NEWS_HEIGHT + 14
        self.chart_top = self.key_y + 42
        self.small_print = textwrap.wrap(" ".join([self.future["about"], *replay["notes"]]), int(self.width / 5.9))
        self.height = self.chart_top + CHART_HEIGHT + 34 + 14 * len(self.small_print)

    def frames(self, days_shown: int, frames_a_day: int) -> Iterator[tuple[Image.Image, float]]:
        """Each picture, and its seconds."""
        last = len(self.replay["seasons"]) - 1
        for season, eventful in enumerate(self.future["eventful"]):
            for day in eventful[-days_shown:]:
                scene = self.scene(season, day)
                for hour in (np.arange(frames_a_day) + 0.5) / frames_a_day:
                    yield self.picture(scene, season, day, hour), min(DAY_SECONDS / frames_a_day, 0.6)
            yield self.still(season, self.replay["days"]), LAST_SECONDS if season == last else NEWS_SECONDS

    def still(self, season: int, day: int) -> Image.Image:
        """A day at noon. The day after the last is the season's end."""
        return self.picture(self.scene(season, day), season, day, 0.5)

    def scene(self, season: int, day: int) -> tuple[Image.Image, Image.Image]:
        """What holds still through a day: all that lies below the boats, and all that lies above."""
        size = round(self.width * self.scale), round(self.height * self.scale)
        below, above = Image.new("RGB", size, "white"), Image.new("RGBA", size)
        pen = Pen(below, self.scale)
        self._header(pen, season, day)
        for side, run, corner in zip(self.replay["sides"], self.future["runs"], self.corners, strict=True):
            record = run["seasons"][season]
            invaded = _invaded_by(run, season, day)
            overnight = [change for past in record["days"][max(day - 1, 0) : day] for change in past["changes"]]
            fresh = [change.lake for change in overnight if change.invaded]
            self.painter.ground(self._map_pen(below, corner), invaded, record, fresh)
            self.painter.old_trails(self._map_pen(below, corner), record["days"][:day])
            self.painter.marks(self._map_pen(above, corner), invaded, record, fresh)
            self._heading(pen, corner, side, len(invaded))
            news = pen.cut(
                _tally(record["days"][day]) if day < len(record["days"]) else record["news"], self.map_width, 12
            )
            pen.text(corner + (self.map_height + 13) * 1j, news, 12, "arrow" if fresh else "grey")
        self._key(pen)
        self._chart(pen, season, day)
        for row, text in enumerate(self.small_print):
            pen.text(complex(GAP, self.chart_top + CHART_HEIGHT + 32 + 14 * row), text, 10.5, "grey")
        return below, above

    def picture(self, scene: tuple[Image.Image, Image.Image], season: int, day: int, hour: float) -> Image.Image:
        below, above = scene
        picture = below.copy()
        for run, corner in zip(self.future["runs"], self.corners, strict=True):
            for today in run["seasons"][season]["days"][day : day + 1]:
                self.painter.boats(self._map_pen(picture, corner), today, hour)
        picture.paste(above, mask=above)
        return picture.reduce(SMOOTHING)

    def _map_pen(self, picture: Image.Image, corner: complex) -> Pen:
        return Pen(picture, self.scale * self.map_width / self.replay["atlas"]["size"][0], self.scale * corner)

    def _header(self, pen: Pen, season: int, day: int) -> None:
        replay, right = self.replay, self.width - GAP
        pen.text(GAP + 20j, pen.cut(replay["title"], right - 150, 17, "bold"), 17, "ink", "bold")
        pen.text(GAP + 41j, replay["subtitle"], 12.5, "grey")
        pen.text(right + 20j, replay["seasons"][season], 17, "ink", "bold", "rm")
        moment = "The season ends" if day == replay["days"] else f"Day {day + 1} of {replay['days']}"
        pen.text(right + 41j, moment, 12.5, "grey", anchor="rm")

    def _heading(self, pen: Pen, corner: complex, side: dict[str, Any], invaded: int) -> None:
        right, words = corner + self.map_width, f"of {counted(len(self.painter.lakes), 'lake')} invaded"
        pen.line([corner - 2j, right - 2j], side["colour"], 4)
        pen.text(right - 10j, words, 12.5, "grey", anchor="rs")
        taken = pen.width(words, 12.5) + 5
        pen.text(right - taken - 10j, f"{invaded:,}", 19, "invaded-shore", "bold", "rs")
        pen.text(corner - 10j, pen.cut(side["label"], self.map_width - taken - 60, 15, "bold"), 15, "ink", "bold", "ls")

    def _key(self, pen: Pen) -> None:
        seasons = [season for run in self.future["runs"] for season in run["seasons"]]

        def carrier(at: complex) -> None:
            pen.disc(at, 9, "glow", 0.8)
            pen.boat(at, 1, 7, carrying=True)

        def trail(at: complex) -> None:
            pen.line([at - 9, at + 4], "carrier", 2.5, 0.75)
            pen.disc(at + 4, 3.5, "carrier")

        symbols: dict[str, Callable[[complex], None]] = {
            "Clean lake": lambda at: pen.disc(at, 7, "clean"),
            "Invaded": lambda at: pen.disc(at, 7, "invaded"),
            "Town": lambda at: pen.shape(at + 8 * TOWN, "grey"),
            "Boat": lambda at: pen.boat(at, 1, 12, carrying=False),
            "Boat with the species": carrier,
            "Its trail and landing": trail,
            "Cause of an invasion": lambda at: pen.arrow([at - 10, at], at + 9),
        }
        if any(rough_fee(fee) for season in seasons for fee in season["fees"]):
            symbols["Fee at the ramp"] = lambda at: pen.tag(at, "$", 14)
        if any(max(season["inspected"]) >= 0.005 for season in seasons):
            symbols["Inspected"] = lambda at: pen.ring(at, 6, "purple", 2)
        widths = [pen.width(words, 11) + 34 for words in symbols]
        left = (self.width - sum(widths)) / 2
        for (words, draw), width in zip(symbols.items(), widths, strict=True):
            draw(complex(left + 14, self.key_y))
            pen.text(complex(left + 26, self.key_y), words, 11, "grey")
            left += width

    def _chart(self, pen: Pen, season: int, day: int) -> None:
        replay, ticks, seasons = self.replay, self.replay["ticks"], len(self.replay["seasons"])
        left, span, bottom = GAP + 30, self.width - 2 * GAP - 36, self.chart_top + CHART_HEIGHT

        def points(counts: list[float]) -> Any:
            heights = CHART_HEIGHT * (np.array(counts) - ticks[0]) / (ticks[-1] - ticks[0])
            return as_points(np.column_stack([left + span * np.arange(len(counts)) / seasons, bottom - heights]))

        self._chart_key(pen)
        for tick in ticks:
            start = points([tick])[0]
            pen.line([start, start + span], "faint", 1)
            pen.text(start - 6, f"{tick:,.0f}", 10.5, "grey", anchor="rm")
        for index in range(0, seasons, -(-seasons * 72 // span)):
            middle = complex(left + span * (index + 0.5) / seasons, bottom + 11)
            pen.text(middle, replay["seasons"][index], 10.5, "grey", anchor="mm")
        for side in replay["sides"]:
            if side["low"]:
                pen.shape([*points(side["low"]), *points(side["high"])[::-1]], side["colour"], 0.15)
        cursor = left + span * (season + day / replay["days"]) / seasons
        pen.line([complex(cursor, self.chart_top), complex(cursor, bottom)], "ink", 1, 0.4)
        for side, run in zip(replay["sides"], self.future["runs"], strict=True):
            if side["forecast"]:
                dashes = np.interp(
                    np.arange(0, seasons, 5 * seasons / span), range(seasons + 1), points(side["forecast"])
                )
                for dash in zip(dashes[::2], dashes[1::2], strict=False):
                    pen.line(dash, side["colour"], 1.5)
            so_far = points(run["counts"][: season + 1 + (day == replay["days"])])
            pen.line(so_far, side["colour"], 3)
            pen.disc(so_far[-1], 4, side["colour"])

    def _chart_key(self, pen: Pen) -> None:
        place = complex(GAP, self.chart_top - 15)
        pen.text(place, "Lakes invaded", 12, "ink", "bold")
        # Each entry's strokes, their colour and their width.
        entries = {"This future": ([(0, 20)], "grey", 3.0)}
        if any(side["forecast"] for side in self.replay["sides"]):
            entries["Forecast"] = [(0, 5), (8, 13), (16, 20)], "grey", 1.5
        if self.replay["band"]:
            entries[self.replay["band"]] = [(0, 20)], "faint", 10
        place += 115
        for words, (strokes, colour, width) in entries.items():
            for start, end in strokes:
                pen.line([place + start, place + end], colour, width)
            pen.text(place + 26, words, 11, "grey")
            place += pen.width(words, 11) + 44


def _invaded_by(run: dict[str, Any], season: int, day: int) -> dict[int, int | None]:
    """The lakes that are invaded on the morning of a day, each with its source."""
    invaded: dict[int, int | None] = dict.fromkeys(run["seasons"][0]["invaded"])
    days = [past for record in run["seasons"][:season] for past in record["days"]]
    for past in days + run["seasons"][season]["days"][:day]:
        for change in past["changes"]:
            if change.invaded:
                invaded[change.lake] = change.source
            else:
                invaded.pop(change.lake, None)
    return invaded


def _tally(day: dict[str, Any]) -> str:
    landings = counted(day["arrivals"], "landing")
    return f"{counted(day['boats_out'], 'boat')} out. {landings} of the species at clean lakes this season."


def _palette(film: Film) -> Image.Image:
    """The commonest colours of a busy day and of the end, and the style's own exactly."""
    seasons = len(film.replay["seasons"])
    samples = [film.still(seasons // 2, film.replay["days"] - 1), film.still(seasons - 1, film.replay["days"])]
    strip = Image.fromarray(np.vstack([np.asarray(sample) for sample in samples]))
    exact = [*COLOURS.values(), *(side["colour"] for side in film.replay["sides"])]
    common = strip.quantize(100, Image.Quantize.FASTOCTREE).getpalette() or []
    palette = Image.new("P", (1, 1))
    palette.putpalette([part for colour in exact for part in ImageColor.getrgb(colour)] + common[: 3 * 100])
    return palette
