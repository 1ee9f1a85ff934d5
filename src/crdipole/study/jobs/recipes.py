"""All that a job's outputs depend on, beside the outputs of other jobs."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from crdipole.reading.options import SiteSettings
from crdipole.study.jobs.datasets import site_files
from crdipole.study.jobs.file_states import FileState, state_of
from crdipole.study.jobs.records import digest_of
from crdipole.study.jobs.sources import SourceCode, source_code


@dataclass(frozen=True)
class Recipe:
    """A job's settings, its source code, and the user's files that it reads."""

    settings: object
    source: SourceCode
    files: tuple[FileState, ...] = ()

    def digest(self, inputs: Mapping[str, Sequence[str]]) -> str:
        """The digest of the job's outputs, given those of its inputs by name."""
        files = [state.sha256 for state in self.files]
        return digest_of(self.settings, self.source.digest, files, inputs)


def recipe(
    script: Path, settings: object = None, methods: Iterable[str] = (), files: Iterable[str] = ()
) -> Recipe:
    """The recipe of a script that runs these methods, and reads these files of the user's."""
    source = source_code(script, tuple(sorted(set(methods))))
    return Recipe(settings, source, tuple(map(state_of, files)))


def exposure_recipe(scripts: Path, site: SiteSettings) -> Recipe:
    """A site that names no file does not depend on the readers' source."""
    files = tuple(map(state_of, site_files(site)))
    skip = () if files else ("crdipole.reading.site_tables",)
    return Recipe(site, source_code(scripts / "exposure.py", (), skip), files)
