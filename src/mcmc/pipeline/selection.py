"""Which studies and exhibits a run covers, and where each goes in the report."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mcmc.errors import InputError
from mcmc.locations import CONFIG
from mcmc.study.document import Document
from mcmc.study.study import bundled_studies, find_study, study_name

_TAKEN = {"index.html", "published.html", "published.csv", "readme.md", ""}


@dataclass(frozen=True)
class Selection:
    studies: dict[str, Path]
    exhibits: dict[str, list[str]]  # -> the studies that each needs
    topics: list[dict[str, Any]]


def select(wanted: list[str]) -> Selection:
    """Bundled studies bring the exhibits that need only them, and an exhibit brings its studies."""
    contents, bundled = Document(CONFIG / "contents.yaml").values, bundled_studies()
    listed = [name for topic in contents["topics"] for name in topic["sections"]]
    needs = {name: contents["needs"].get(name, []) for name in listed if name not in bundled}
    paths: list[Path] = []
    named: set[str] = set()
    for name in wanted:
        if name == "all":
            paths += bundled.values()
            named |= set(needs)
        elif name in needs and not any(Path(name + s).is_file() for s in ("", ".yaml", ".yml")):
            paths += [bundled[study] for study in needs[name]]
            named.add(name)
        else:
            paths.append(find_study(name))

    studies: dict[str, Path] = {}
    folders = {name.casefold(): f"the exhibit {name}" for name in named}  # some disks ignore case
    for path in {path.resolve(): path for path in paths}.values():
        name = study_name(path)
        if name.casefold() in _TAKEN or name.casefold() in folders:
            rival = folders.get(name.casefold(), "the report")
            raise InputError(f"{path} and {rival} would both write to '{name}'. Rename the file.")
        studies[name], folders[name.casefold()] = path, str(path)

    ours = {name for name, path in studies.items() if bundled.get(name) == path.resolve()}
    implied = {name for name, own in needs.items() if own and set(own) <= ours} - set(studies)
    exhibits = {name: own for name, own in needs.items() if name in named | implied}
    shown = ours | set(exhibits)
    others = [name for name in studies if name not in ours or name not in listed]
    topics = [{"title": "Your studies", "introduction": "", "sections": others}]
    topics += [
        t | {"sections": [n for n in t["sections"] if n in shown]} for t in contents["topics"]
    ]
    return Selection(studies, exhibits, [topic for topic in topics if topic["sections"]])
