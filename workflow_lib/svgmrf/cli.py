"""The `svgmrf` command."""

import argparse
import io
import json
import os
import sys
from collections.abc import Sequence
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

from svgmrf.config.schema import typed_value
from svgmrf.config.settings import Layer, resolve_settings
from svgmrf.errors import InputError
from svgmrf.inputs.samples import is_sheet
from svgmrf.inputs.user_files.config_file import read_yaml
from svgmrf.support.cores import usable_cores
from svgmrf.workflow.layout import OutputFolder
from svgmrf.workflow.plan import Plan

_NEEDS_POSIX = (
    "Error: the svgmrf command runs on Linux and macOS, but not on Windows itself.\n"
    "  Remedy: Install WSL (`wsl --install`), then install and run svgmrf inside it."
)
_REFUSED = 2
_INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the terminal cannot show must not stop a run.
        sys.stdout.reconfigure(errors="backslashreplace")
    if os.name != "posix" or sys.platform == "win32" or find_spec("fcntl") is None:
        print(_NEEDS_POSIX, file=sys.stderr)
        return _REFUSED
    # The run's lock needs fcntl, so this and the launcher are imported only now.
    from svgmrf.workflow.session import clear_errors

    words = list(sys.argv[1:] if argv is None else argv)
    split = words.index("--") if "--" in words else len(words)
    arguments = _parser().parse_args(words[:split])
    arguments.snakemake = words[split + 1 :]
    try:
        with clear_errors(getattr(arguments, "output", None) or "svgmrf"):
            return arguments.command(arguments)
    except KeyboardInterrupt:
        print("\nStopped. The same command resumes the run.", file=sys.stderr)
        return _INTERRUPTED


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="svgmrf", description="Tissue regions and one gene network for each, from spatial counts."
    )
    parser.add_argument("--version", action="version", version=f"svgmrf {version('svgmrf')}")
    commands = parser.add_subparsers(required=True, metavar="{run,demo,check}")

    workflow = argparse.ArgumentParser(add_help=False)
    workflow.add_argument("-o", "--output", required=True, metavar="OUT", help="the result folder")
    workflow.add_argument("--config", type=Path, metavar="FILE", help="a YAML file of settings")
    workflow.add_argument(
        "--set", action="append", default=[], metavar="KEY=VALUE", help="one setting, such as regions.k=5"
    )
    workflow.add_argument("--cores", type=_cores, metavar="N", help="default: all that this process may use")
    workflow.add_argument("--slurm", action="store_true", help="submit the steps as SLURM jobs")
    passed_on = "Anything after `--` goes to Snakemake, such as `-- --dry-run`."

    run = commands.add_parser("run", parents=[workflow], help="analyse sections", epilog=passed_on)
    run.add_argument(
        "sections",
        nargs="*",
        metavar="SECTION",
        help="output folders, .h5ad files or SpatialData stores of one block, or one sample sheet",
    )
    run.set_defaults(command=_run)

    demo = commands.add_parser(
        "demo", parents=[workflow], help="analyse a simulated tissue", epilog=passed_on
    )
    demo.set_defaults(command=_demo)

    check = commands.add_parser("check", help="say what is read from a section, and what looks wrong")
    check.add_argument("section", type=Path, metavar="SECTION")
    check.add_argument("--json", action="store_true", help="print JSON")
    check.add_argument("--prefix", help="which sample, in a folder of flat files")
    check.add_argument("--genome", help="which genome, where there are two")
    check.add_argument("--bin-um", type=int, help="which Visium HD bin size")
    check.add_argument("--layer", help="which layer of an .h5ad holds the counts")
    check.add_argument("--unit-um", help="the microns in one unit of the positions")
    check.add_argument("--section-key", help="which column tells the sections of one file apart, or `none`")
    check.add_argument("--patient-key", help="which column names the patients, or `none`")
    check.add_argument("--positions", help="which key of obsm holds the positions")
    check.add_argument("--round-counts", action="store_true", help="round corrected counts")
    check.set_defaults(command=_check)
    return parser


def _cores(text: str) -> int:
    if text == "all":
        return usable_cores()
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError("give a whole number of at least 1, or `all`")
    return int(text)


def _plan(arguments: argparse.Namespace, sections: Sequence[str | Path], *first: Layer) -> Plan:
    here, layers = Path.cwd(), list(first)
    if arguments.config:
        layers.append(
            Layer(read_yaml(arguments.config), str(arguments.config), arguments.config.absolute().parent)
        )
    for assignment in arguments.set:
        key, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(
                f"--set {assignment}", "there is no `=`.", "Write KEY=VALUE, such as regions.k=5."
            )
        layers.append(Layer({key: value}, f"--set {assignment}", here))
    # Sections on the command line replace those of a config, so that one config serves any data.
    named: dict[str, object] = {"sections": list(sections), "samples": None} if sections else {}
    if len(sections) == 1 and is_sheet(sections[0]):
        named = {"sections": [], "samples": sections[0]}
    layers.append(Layer({**named, "output": Path(arguments.output).absolute()}, "the command line", here))
    return Plan(resolve_settings(layers))


def _launch(plan: Plan, arguments: argparse.Namespace) -> int:
    from svgmrf.workflow.launcher import launch

    cores = arguments.cores or (None if arguments.slurm else usable_cores())
    return launch(plan, cores=cores, slurm=arguments.slurm, extra=arguments.snakemake)


def _run(arguments: argparse.Namespace) -> int:
    return _launch(_plan(arguments, [Path(path).absolute() for path in arguments.sections]), arguments)


def _demo(arguments: argparse.Namespace) -> int:
    from svgmrf.demo.recovery import recovery
    from svgmrf.demo.tissue import NOTICE, STRUCTURE, TRUE_STRUCTURE
    from svgmrf.workflow.demo_input import demo_tissue

    folder = OutputFolder(Path(arguments.output).resolve())
    print(NOTICE, file=sys.stderr)
    sections, truth = demo_tissue(folder)
    own = {
        "report.title": "A simulated tissue, with planted regions and networks",
        "distance.labels": truth / TRUE_STRUCTURE,
        "distance.structure": STRUCTURE,
    }
    status = _launch(_plan(arguments, sections, Layer(own, "the demo", Path.cwd())), arguments)
    if status == 0 and (folder.root / "report.html").exists():
        print(recovery(truth, folder.root))
    return status


def _check(arguments: argparse.Namespace) -> int:
    from svgmrf.inputs.section import check_sections, check_text

    choices = {
        name: typed_value(f"input.{name}", getattr(arguments, name), f"--{name.replace('_', '-')}")
        for name in (
            "genome",
            "bin_um",
            "layer",
            "unit_um",
            "section_key",
            "patient_key",
            "positions",
            "round_counts",
        )
    }
    facts = check_sections(arguments.section, choices | {"prefix": arguments.prefix})
    print(json.dumps(facts, indent=2) if arguments.json else check_text(facts))
    return 0
