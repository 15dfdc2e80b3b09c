"""The command that starts a scenario file."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from natality.errors import InputError


def init(
    file: Annotated[Path, Argument(help="The file to write.")] = Path("scenario.toml"),
) -> None:
    """Write a commented scenario file to start from."""
    template = Path(__file__).with_name("template.toml").read_text(encoding="utf-8")
    try:
        with file.open("x", encoding="utf-8") as new:
            new.write(template)
    except FileExistsError:
        raise InputError(f"{file}: it exists already. Name another file.") from None
    except OSError as error:
        raise InputError(f"{file}: cannot be written ({error.strerror}).") from None
    print(f"Wrote {file}. Edit it, then: natality run {file}")
