"""Fetching a published event list, and holding a file to its checksum."""

import hashlib
from pathlib import Path

from crdipole.errors import InputError
from crdipole.io.atomic import atomic

MOST_BYTES = 20 * 2**30


def sha256_of(path: str | Path) -> str:
    """The checksum of a file, in hexadecimal."""
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def download(url: str, sha256: str, path: str | Path) -> None:
    """Write `path` only if what comes from `url` has the checksum `sha256`."""
    from http.client import HTTPException
    from urllib.request import urlopen

    remedy = "Check the url and the network, or fetch the file yourself and give its path."
    with atomic(path) as partial:
        with partial.open("wb") as file:
            try:
                with urlopen(url, timeout=60) as response:
                    while file.tell() <= MOST_BYTES and (block := response.read(2**20)):
                        file.write(block)
            except (OSError, HTTPException, ValueError) as error:
                raise InputError(f"Cannot fetch {url}: {error}. {remedy}") from None
        if (found := sha256_of(partial)) != sha256:
            raise InputError(
                f"{url} has the sha256 {found}, but the config expects {sha256}. The file has "
                f"changed or was cut short, and is not used. {remedy}"
            )
