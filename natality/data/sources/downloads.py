"""Public data files: from a local folder, the cache, or their pinned commits."""

import logging
import os
from collections.abc import Sequence
from pathlib import Path

from natality.data.reader.text import checksum
from natality.errors import InputError

_GITHUB = "https://raw.githubusercontent.com"
URLS = {
    "wang2022": f"{_GITHUB}/YueWangMathbio/ChildPolicy/462db22f3d5429cf0b41c5d0f4f6642b68967dc0/",
    "wpp2019": f"{_GITHUB}/cran/wpp2019/a1693cc46274ad5905bd93327e988f91692fb4da/data/",
}
CHECKSUMS = dict(map(str.split, Path(__file__).with_name("checksums.txt").read_text().splitlines()))
_TIMEOUT_SECONDS = 20


def cache_folder() -> Path:
    import pooch

    return Path(os.environ.get("NATALITY_CACHE_DIR") or pooch.os_cache("natality"))


def local_folder(collection: str, names: Sequence[str]) -> Path | None:
    """The folder that already holds these files, verified. It never uses the network."""
    if own := os.environ.get("NATALITY_DATA_DIR"):
        if not Path(own).is_dir():
            raise InputError(f"NATALITY_DATA_DIR is {own}, which is not a folder.")
        folder = Path(own, collection)
        if all((folder / name).is_file() for name in names):
            for name in _faulty(folder, names):
                raise InputError(
                    f"{folder / name}: its checksum is not that of the published file. "
                    f"Replace it with {URLS[collection]}{name}."
                )
            return folder
    folder = cache_folder() / collection
    return None if _faulty(folder, names) else folder


def _faulty(folder: Path, names: Sequence[str]) -> list[str]:
    return [
        name
        for name in names
        if not (folder / name).is_file()
        or checksum(folder / name) != CHECKSUMS[f"{folder.name}/{name}"]
    ]


def fetch(collection: str, names: Sequence[str]) -> Path:
    """The folder with these files. Only a whole, verified download enters the cache."""
    if folder := local_folder(collection, names):
        return folder
    import pooch

    pooch.get_logger().setLevel(logging.WARNING)
    folder, url = cache_folder() / collection, URLS[collection]
    for name in _faulty(folder, names):
        logging.getLogger("natality").info("Downloading %s%s", url, name)
        try:
            downloader = pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS)
            pooch.retrieve(
                url + name, CHECKSUMS[f"{collection}/{name}"], name, folder, downloader=downloader
            )
        except (OSError, ValueError) as error:
            wrong = "does not match" in str(error)
            cause = (
                "its checksum is wrong"
                if wrong
                else getattr(error, "strerror", None) or type(error).__name__
            )
            raise InputError(
                f"{url}{name} could not be downloaded ({cause}). Get "
                f"{', '.join(_faulty(folder, names))} "
                f"from {url} and put them in {folder}; or set NATALITY_DATA_DIR to a folder that "
                f"holds {collection}/ with {', '.join(names)}."
            ) from None
    return folder
