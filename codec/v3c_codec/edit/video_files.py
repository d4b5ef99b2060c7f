"""The names of video components, as options and in the names of files."""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path

from v3c import UsageError
from v3c.components import Component
from v3c.edit.periods import CodedSequence
from v3c.support.suggest import did_you_mean
from v3c.syntax import AttributeType, UnitType

RAW_SUFFIXES = (".yuv", ".y4m")
_CODED_SUFFIXES = (
    *(".bit", ".bin"),
    *(".avc", ".h264", ".264"),
    *(".hevc", ".h265", ".265"),
    *(".vvc", ".h266", ".266"),
)
_TAG = re.compile(r"(?:^|_)([a-z]{3}[a-z\d-]*_c\d\d)(?=[_.]|$)")
# TMIV's abbreviations.
_SHORT_NAMES = {
    "occupancy": "occ",
    "geometry": "geo",
    "packed": "pac",
    "texture": "tex",
    "material_id": "mat",
    "transparency": "tra",
    "reflectance": "ref",
    "normal": "nor",
}


class VideoNames:
    """Each video that a stream announces, with a name such as `texture` within its atlas."""

    def __init__(self, sequences: Iterable[CodedSequence], source: str) -> None:
        self._source = source
        self.names: dict[Component, str] = {}
        for sequence in sequences:
            for component in sequence.video_components:
                if component not in self.names:
                    name = _typed_name(sequence, component)
                    taken = [n for c, n in self.names.items() if c.atlas_id == component.atlas_id]
                    self.names[component] = component.name if name in taken else name

    def label(self, component: Component) -> str:
        """As `find` takes it."""
        return f"{component.atlas_id}:{self.names[component]}"

    def tag(self, component: Component) -> str:
        """Such as `tex_c00`."""
        kind, dash, rest = self.names[component].partition("-")
        return f"{_SHORT_NAMES.get(kind, kind)}{dash}{rest}_c{component.atlas_id:02}"

    def find(self, label: str) -> Component:
        """From `1:texture` or `1:attribute0`. The atlas may be left out if only one fits."""
        atlas, _, name = label.strip().lower().rpartition(":")
        found = [
            component
            for component, own in self.names.items()
            if name in (own, component.name, _SHORT_NAMES.get(own))
            and atlas in ("", str(component.atlas_id))
        ]
        if len(found) == 1:
            return found[0]
        labels = [self.label(component) for component in found or self.names]
        problem = "has more than one" if found else "has no"
        hint = "" if found else did_you_mean(label, labels)
        raise UsageError(
            f"{self._source} {problem} video '{label}'; choose from {', '.join(labels)}{hint}"
        )

    def of_file(self, path: Path) -> Component | None:
        by_tag = {self.tag(component): component for component in self.names}
        tags = _TAG.findall(path.name.lower())
        return by_tag.get(tags[-1]) if tags else None

    def in_folder(self, folder: Path, stem: str | None) -> dict[Component, Path]:
        """The file of each video; with a `stem`, only those named after it. Coded ones win."""
        candidates: dict[Component, list[Path]] = {}
        for path in sorted(folder.iterdir()):
            if path.name.startswith("._"):  # macOS keeps attributes there, on foreign disks.
                continue
            component = self.of_file(path)
            if (
                component
                and path.suffix.lower() in (*_CODED_SUFFIXES, *RAW_SUFFIXES)
                and (stem is None or path.name.startswith(f"{stem}_{self.tag(component)}"))
            ):
                candidates.setdefault(component, []).append(path)
        files = {}
        for component, paths in candidates.items():
            paths = [p for p in paths if p.suffix.lower() not in RAW_SUFFIXES] or paths
            if len(paths) > 1:
                raise UsageError(
                    f"{paths[0]} and {paths[1]} could both be {self.label(component)}; "
                    "name the video files one by one"
                )
            files[component] = paths[0]
        return files


def _typed_name(sequence: CodedSequence, component: Component) -> str:
    ai = sequence.vps.attribute_information[sequence.vps.atlas_index(component.atlas_id)]
    if ai and component.unit_type == UnitType.V3C_AVD:
        type_id = ai.ai_attribute_type_id[component.attribute_index]
        if type_id <= AttributeType.ATTR_NORMAL:
            kind = AttributeType(type_id).name.lower().removeprefix("attr_")
            return re.sub(r"^attribute\d+", kind, component.name)
    return component.name
