"""The arguments after `--`, made ready for a Snakemake that works in the folder of results."""

import argparse
import re
from dataclasses import dataclass
from pathlib import Path

from mcmc.errors import InputError

# Snakemake keeps only the last use of each of these, so several are joined into one.
_LISTS = (("--config", "-C"), ("--configfile", "--configfiles"))

# Snakemake would look for these files in its working folder.
_FILES = (
    *("--report", "--report-stylesheet", "--report-metadata", "--report-html-path"),
    *("--report-html-stylesheet-path", "--archive", "--export-cwl", "--runtime-profile"),
)

# With these, and any that start with them, Snakemake's own output is the point.
_INQUIRIES = (
    *("--dry", "--dag", "--d3dag", "--rulegraph", "--filegraph", "--lint", "--list", "--report"),
    *("--summary", "--detailed-summary", "--unlock", "--help", "--version", "--delete-"),
    *("--archive", "--export-cwl", "--print-compilation", "--containerize", "--cleanup-"),
)
_SHORT_INQUIRY = re.compile(r"-[fFkp]*[nhvlSD]")  # perhaps after other letters, as in -pn


@dataclass(frozen=True)
class PassedOn:
    lists: list[str]  # these take any number of values, so another option must follow them
    others: list[str]
    directory: Path | None
    inquiry: bool


def read_passed_on(words: list[str]) -> PassedOn:
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False, exit_on_error=False)
    for flags in _LISTS:
        parser.add_argument(*flags, dest=flags[0], nargs="*", action="extend")
    for flag in _FILES:
        parser.add_argument(flag, dest=flag, nargs="?", const="")
    parser.add_argument("--directory", "-d", type=Path)
    try:
        known, others = parser.parse_known_args(words)
    except argparse.ArgumentError as error:
        raise InputError(f"After --, {error}.") from None
    given, lists = vars(known), []
    for flag, _ in _LISTS:
        lists += [flag, *given[flag]] if given[flag] else []
    for flag in _FILES:
        if given[flag] is not None:
            lists.append(f"{flag}={Path(given[flag]).absolute()}" if given[flag] else flag)
    inquiry = any(word.startswith(_INQUIRIES) or _SHORT_INQUIRY.match(word) for word in words)
    return PassedOn(lists, others, known.directory, inquiry and "--report-after-run" not in words)
