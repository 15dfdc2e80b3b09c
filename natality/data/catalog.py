"""Find a dataset from its name or its folder."""

from pathlib import Path

from natality.data import archive, plain
from natality.data.dataset import Dataset
from natality.errors import InputError, unknown

NAMES = ("demo",)


def is_name(data: str) -> bool:
    return data in NAMES


def load_dataset(data: str | Path, year: int | None = None) -> Dataset:
    """The dataset with this name, or in this folder."""
    if data == "demo":
        from natality.data.demo import demo

        return demo()
    folder = Path(data)
    if not folder.exists():
        raise InputError(
            f"there is no folder {folder}, and it is an {unknown('dataset', folder.name, NAMES)}"
        )
    if any((folder / name).exists() for name in plain.FILES):
        return plain.read_plain(folder)
    if any((folder / name).exists() for name in archive.CHINA_FILES):
        return archive.read_china(folder)
    raise InputError(
        f"{folder}: this is not a data folder. One holds {', '.join(plain.FILES)}; "
        f"or {', '.join(archive.CHINA_FILES)}."
    )
