"""What one run is asked to do: its settings, its sections, and the files that it reads."""

import hashlib
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from svgmrf import inputs
from svgmrf.config.schema import key_rules
from svgmrf.config.settings import Settings, is_file_setting
from svgmrf.inputs.core.locate import SectionSource, locate
from svgmrf.inputs.samples import Parts, find_parts, list_samples
from svgmrf.inputs.user_files.sheet import Sample, design_columns
from svgmrf.support.file_names import file_stems
from svgmrf.workflow.fingerprints import Checksums, file_stamp
from svgmrf.workflow.layout import OutputFolder, read_state, write_state


@dataclass(frozen=True)
class Plan:
    settings: Settings

    @cached_property
    def folder(self) -> OutputFolder:
        return OutputFolder(Path(self.settings["output"]).resolve())

    @cached_property
    def samples(self) -> dict[str, Sample]:
        """By the stem that stands for the section in file names, in the order of their names."""
        settings = self.settings
        choices = {name: value for name, value in settings["input"].items() if name != "unlisted_genes"}
        samples = list_samples(settings["samples"], settings["sections"], choices, self._parts)
        stems = file_stems(sample.name for sample in samples)
        return {stems[sample.name]: sample for sample in samples}

    @cached_property
    def design(self) -> dict[str, dict[str, str]]:
        """Patient, condition and the covariates, by column and then by section."""
        patients = self.settings["patients"]
        covariates = patients["covariates"] if patients["enabled"] else []
        return design_columns(
            list(self.samples.values()), covariates, self.settings["samples"] or "the config"
        )

    @cached_property
    def section_files(self) -> dict[str, list[Path]]:
        return {
            stem: locate(sample.source).paths() if sample.source else []
            for stem, sample in self.samples.items()
        }

    @cached_property
    def setting_files(self) -> dict[str, Path]:
        """The files that settings name, by dotted key."""
        files = {}
        for key, rule in key_rules().items():
            group, _, name = key.rpartition(".")
            value = (self.settings[group] if group else self.settings)[name]
            if "format" in rule and key != "output" and is_file_setting(value):
                files[key] = Path(value)
        return files

    @cached_property
    def checksums(self) -> dict[str, str]:
        """Of every file that the run reads, by path."""
        memory = Checksums(self.folder.work / "checksums.json")
        sections = [path for paths in self.section_files.values() for path in paths]
        checksums = memory.of_all(sections)
        for path in self.setting_files.values():
            if path.is_dir():
                # A result folder, of which only the programmes are read, or a folder of outlines.
                files = [
                    *path.glob("run.json"),
                    *sorted([*path.glob("programmes/*.tsv"), *path.glob("*.geojson*")]),
                ]
                listed = repr([(file.name, memory.of(file)) for file in files])
                checksums[str(path)] = hashlib.sha256(listed.encode()).hexdigest()
            else:
                checksums[str(path)] = memory.of(path)
        return checksums

    def sample_params(self, stem: str) -> dict[str, Any]:
        """How to read one section, as plain values that Snakemake can compare between runs."""
        sample = self.samples[stem]
        source = sample.source and {**asdict(sample.source), "path": str(sample.source.path)}
        return {"name": sample.name, "source": source, "warnings": list(sample.warnings)}

    def _parts(self, source: SectionSource) -> Parts:
        """Remembered until the file is touched, since every job on a cluster makes the plan again."""
        files = locate(source)
        if files.is_aggr:
            return find_parts(source)
        memory = self.folder.work / "parts.json"
        known, key = read_state(memory), repr(source)
        code = sorted(Path(inputs.__file__).parent.rglob("*.py"))
        touched = repr([(path, file_stamp(path)) for path in files.paths()]).encode()
        stamp = hashlib.sha256(b"".join([touched, *map(Path.read_bytes, code)])).hexdigest()
        if known.get(key, {}).get("stamp") != stamp:
            known[key] = {"stamp": stamp, "parts": list(find_parts(source))}
            with suppress(OSError):
                write_state(known, memory)
        return Parts(*known[key]["parts"])
