"""Parse one IONEX file: 80-column records, with a label from column 61."""

import contextlib
import math
import re
from dataclasses import dataclass, field

import numpy as np

from xinterp.arrays import Array, Floats
from xinterp.errors import XinterpError
from xinterp.io.archive import Entry
from xinterp.io.text import decode

_FIELD, FIELDS_PER_LINE, MISSING = 5, 16, 9999
GRID = {"height": "HGT1 / HGT2 / DHGT", "lat": "LAT1 / LAT2 / DLAT", "lon": "LON1 / LON2 / DLON"}
EPOCH, ROW = "EPOCH OF CURRENT MAP", "LAT/LON1/LON2/DLON/H"
_START = re.compile(r"START OF (TEC|RMS|HEIGHT) MAP")
_VALUES = re.compile(r"(?:(?=[ \d-]{5})(?:    \d|   [\d-]\d|  [\d-]\d\d| [\d-]\d{3}|[\d-]\d{4}))*", re.ASCII)
# Positions are written to a tenth, so a step of 1.25 is rounded.
_PRINTED = 0.051


@dataclass
class IonexFile:
    axes: dict[str, Floats]
    attrs: dict[str, str | float]
    maps: dict[str, dict[np.datetime64, Floats]] = field(default_factory=dict)
    """For TEC, RMS and HEIGHT: each epoch's values (height, lat, lon)."""


class Reader:
    def __init__(self, entry: Entry) -> None:
        self._entry, self._number, self._exponent = entry, 0, -1
        self._lines = decode(entry.read(), entry, has_words=False).replace("\xa0", " ").rstrip().split("\n")
        self._epochs: dict[str, np.datetime64] = {}
        """Those of the TEC maps, by their numbers."""

    def read(self) -> IonexFile:
        header = self._header()
        if "EXPONENT" in header:
            self._set_exponent(self._revisit(header, "EXPONENT"))
        declared = self._numbers(self._revisit(header, "# OF MAPS IN FILE"), 1)[0]
        file = IonexFile(self._axes(header), self._attributes(header))
        self._number = header["END OF HEADER"]
        while self._number < len(self._lines):
            label, content = self._record()
            if start := _START.fullmatch(label):
                self._map(start[1], content.strip().lstrip("0"), file)
            elif label == "EXPONENT":
                self._set_exponent(content)
            elif label == "END OF FILE":
                if any(line.strip() for line in self._lines[self._number :]):
                    raise self._error("END OF FILE is followed by more", "Pass several days as a list of files")
            elif label not in ("COMMENT", "") or (not label and content.strip()):
                raise self._unexpected("the start of a map")
        self._require_whole(file, declared)
        return file

    def _header(self) -> dict[str, int]:
        """The line on which each label last stands."""
        if self._record()[0] != "IONEX VERSION / TYPE":
            raise self._error("it does not start with IONEX VERSION / TYPE", "Check that it is an IONEX file")
        if not 1 <= (version := self._numbers(self._lines[0][:20], 1)[0]) < 2:
            raise self._error(f"its version is {version:g}, and only 1.0 and 1.1 are read", "Use another product")
        header = {"IONEX VERSION / TYPE": 1}
        while "END OF HEADER" not in header:
            label = self._record()[0]
            header[label] = self._number
        return header

    def _revisit(self, header: dict[str, int], label: str) -> str:
        if label not in header:
            self._number = header["END OF HEADER"]
            raise self._error(f"the header has no {label} record")
        self._number = header[label] - 1
        return self._record()[1]

    def _axes(self, header: dict[str, int]) -> dict[str, Floats]:
        ranges, cells = {}, 1.0
        for name, label in GRID.items():
            first, last, step = self._columns(self._revisit(header, label), 3)
            steps = (last - first) / step if step else 0.0 if first == last else -1.0
            cells *= abs(steps) + 1
            limit = {"lat": 90, "lon": 360}.get(name, 1e6)
            # Every value takes a field, so a grid cannot be larger than the file.
            too_large = cells > FIELDS_PER_LINE * len(self._lines) and cells > 1e6
            if steps < 0 or too_large or max(abs(first), abs(last)) > limit or abs(steps - round(steps)) > 1e-6:
                raise self._error(f"{label} of {first:g}, {last:g}, {step:g} is no grid that this file could hold")
            ranges[name] = first, last, round(steps) + 1
        return {name: np.linspace(*each) for name, each in ranges.items()}

    def _attributes(self, header: dict[str, int]) -> dict[str, str | float]:
        first = self._lines[0]
        attrs: dict[str, str | float] = {"ionex_version": first[:20].strip(), "system": first[40:60].strip()}
        if "PGM / RUN BY / DATE" in header:
            attrs["institution"] = self._revisit(header, "PGM / RUN BY / DATE")[20:40].strip()
        if "BASE RADIUS" in header:
            attrs["base_radius_km"] = self._numbers(self._revisit(header, "BASE RADIUS"), 1)[0]
        if "MAPPING FUNCTION" in header:
            attrs["mapping_function"] = self._revisit(header, "MAPPING FUNCTION").strip()
        if "ELEVATION CUTOFF" in header:
            with contextlib.suppress(ValueError):
                attrs["elevation_cutoff"] = float(self._revisit(header, "ELEVATION CUTOFF"))
        return attrs

    def _map(self, kind: str, number: str, file: IonexFile) -> None:
        maps, epoch = file.maps.setdefault(kind, {}), self._epoch_of(kind, number)
        if maps and epoch <= next(reversed(maps)):
            raise self._error(f"the epoch {epoch} does not follow that of the map before")
        heights, lat, lon = file.axes.values()
        rows = []
        for height in heights.tolist():
            for row in lat.tolist():
                stated = self._columns(self._expect(ROW), 5)
                pairs = zip((*stated[:3], stated[4]), (row, lon[0], lon[-1], height), strict=True)
                # Some centres leave the height of a two-dimensional map at zero.
                if any(abs(a - b) > _PRINTED for a, b in list(pairs)[: 3 + (heights.size > 1)]):
                    raise self._error(f"the row is not the header's latitude {row:g}, from {lon[0]:g} to {lon[-1]:g}")
                rows.append(self._values(lon.size))
        self._expect(f"END OF {kind} MAP")
        maps[epoch] = np.reshape(rows, (heights.size, lat.size, lon.size))

    def _epoch_of(self, kind: str, number: str) -> np.datetime64:
        """Another kind of map belongs to the TEC map of its number, and need not repeat the epoch."""
        if kind == "TEC":
            self._epochs[number] = self._epoch(self._expect(EPOCH))
            return self._epochs[number]
        label, content = self._significant_record()
        if label == EPOCH:
            return self._epoch(content)
        if number not in self._epochs:
            raise self._error(f"{kind} map {number[:20]} has no epoch, and follows no TEC map of that number")
        self._number -= 1
        return self._epochs[number]

    def _values(self, count: int) -> Array:
        text = ""
        for start in range(0, count, FIELDS_PER_LINE):
            line = self._line().rstrip()
            # Fields may touch, so they are read by column.
            if len(line) != _FIELD * min(FIELDS_PER_LINE, count - start) or not _VALUES.fullmatch(line):
                raise self._unexpected(f"{min(FIELDS_PER_LINE, count - start)} whole numbers of 5 columns each")
            text += line
        fields = np.frombuffer(text.encode(), f"S{_FIELD}").astype(np.float64)
        # Dividing gives the nearest double to 12.3; multiplying by 0.1 does not.
        scaled = fields / 10.0**-self._exponent if self._exponent < 0 else fields * 10.0**self._exponent
        return np.where(fields == MISSING, np.nan, scaled)

    def _epoch(self, content: str) -> np.datetime64:
        year, month, day, hour, minute, second = self._numbers(content, 6)
        try:
            if not (0 <= hour <= 24 and 0 <= minute <= 60 and 0 <= second <= 61 and 1700 < year < 2200):
                raise ValueError(content)
            date = np.datetime64(f"{year:04g}-{month:02g}-{day:02g}", "ns")
        except ValueError:
            raise self._error(f"{content.strip()!r} is not a date and time") from None
        return date + np.timedelta64(round(1e3 * (3600 * hour + 60 * minute + second)), "ms")

    def _require_whole(self, file: IonexFile, declared: float) -> None:
        tec = file.maps.get("TEC", {})
        if len(tec) != declared or not tec:
            raise self._error(f"it ends after {len(tec)} TEC maps, and its header declares {declared:g}")
        for kind, maps in file.maps.items():
            if list(maps) != list(tec):
                raise self._error(f"it ends with {len(maps)} {kind} maps, which do not match its {len(tec)} TEC maps")

    def _set_exponent(self, content: str) -> None:
        (exponent,) = self._numbers(content, 1)
        if exponent % 1 or abs(exponent) > 20:
            raise self._error(f"the exponent {exponent:g} is not a small whole number")
        self._exponent = int(exponent)

    def _line(self) -> str:
        if self._number == len(self._lines):
            raise self._error("it is truncated there")
        self._number += 1
        return self._lines[self._number - 1]

    def _record(self) -> tuple[str, str]:
        line = self._line()
        return line[60:80].strip(), line[:60]

    def _significant_record(self) -> tuple[str, str]:
        """The next one, past any comments and changes of the exponent."""
        while True:
            label, content = self._record()
            if label == "EXPONENT":
                self._set_exponent(content)
            elif label != "COMMENT":
                return label, content

    def _expect(self, wanted: str) -> str:
        label, content = self._significant_record()
        if label != wanted:
            raise self._unexpected(wanted)
        return content

    def _columns(self, content: str, count: int) -> list[float]:
        """Numbers of six columns each, after two blank ones."""
        return self._numbers(" ".join(content[2 + 6 * at : 8 + 6 * at] for at in range(count)), count)

    def _numbers(self, content: str, count: int) -> list[float]:
        try:
            numbers = [float(word) for word in content.split()]
        except ValueError:
            numbers = []
        if len(numbers) != count or not all(map(math.isfinite, numbers)):
            raise self._unexpected(f"{count} number(s)")
        return numbers

    def _unexpected(self, wanted: str) -> XinterpError:
        found = self._lines[self._number - 1].strip()
        ending = "; the file is truncated" if self._number == len(self._lines) else ""
        return self._error(f"it should hold {wanted}, but holds {found[:80]!r}{ending}")

    def _error(self, fault: str, remedy: str = "Fetch the file again") -> XinterpError:
        return XinterpError(f"{self._entry} cannot be read as IONEX at line {self._number}: {fault}. {remedy}.")
