"""Fetching a published event list, and holding a file to its checksum."""

import hashlib
import string
from collections.abc import Iterator
from pathlib import Path

from crdipole.errors import InputError
from crdipole.io.atomic import atomic

MOST_BYTES = 20 * 2**30
_REMEDY = "Check the url and the network, or fetch the file yourself and give its path."


def sha256_of(path: str | Path) -> str:
    """The checksum of a file, in hexadecimal."""
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def require_checksum(dataset: str, path: str | Path, sha256: str) -> None:
    """Refuse a dataset's file if the config gives a checksum, and the file has another."""
    if sha256 and (found := sha256_of(path)) != sha256:
        raise InputError(
            f"datasets.{dataset}.sha256: {path} has the checksum {found}. It is another file, or "
            "has changed; fetch it again, or correct the key."
        )


def download(url: str, sha256: str, path: str | Path) -> None:
    """Write `path` only if what comes from `url` has the checksum `sha256`."""
    with atomic(path) as partial:
        with partial.open("wb") as file:
            for block in _blocks(url):
                file.write(block)
                if file.tell() > MOST_BYTES:
                    raise InputError(f"{url} is larger than {MOST_BYTES >> 30} GB. {_REMEDY}")
        if (found := sha256_of(partial)) != sha256:
            raise InputError(
                f"{url} has the sha256 {found}, but the config expects {sha256}. The file has "
                f"changed or was cut short, and is not used. {_REMEDY}"
            )


def _blocks(url: str) -> Iterator[bytes]:
    """What the server sends. Only a fault in fetching it is laid to the network."""
    from http.client import HTTPException
    from urllib.parse import quote, urlsplit
    from urllib.request import urlopen

    try:
        parts = urlsplit(url)
        # HTTP takes only ASCII. What is escaped already stays as it is.
        path, query = (quote(text, safe=string.punctuation) for text in (parts.path, parts.query))
        host = parts.netloc if parts.netloc.isascii() else parts.netloc.encode("idna").decode()
        address = parts._replace(netloc=host, path=path, query=query, fragment="").geturl()
        with urlopen(address, timeout=60) as response:
            while block := response.read(2**20):
                yield block
    except (OSError, HTTPException, ValueError) as error:
        raise InputError(f"Cannot fetch {url}: {error}. {_REMEDY}") from None
