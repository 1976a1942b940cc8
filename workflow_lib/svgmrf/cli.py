"""The `svgmrf` command."""

import argparse
import io
import json
import sys
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from svgmrf.config.settings import Layer, resolve_settings
from svgmrf.errors import InputError
from svgmrf.inputs.typed.config_file import read_yaml
from svgmrf.support.cores import usable_cores
from svgmrf.workflow.launcher import launch
from svgmrf.workflow.layout import OutputFolder
from svgmrf.workflow.plan import Plan
from svgmrf.workflow.session import clear_errors

_INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the terminal cannot show must not stop a run.
        sys.stdout.reconfigure(errors="backslashreplace")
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
        prog="svgmrf", description="Tissue regions and one gene network for each, from 10x Visium data."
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
        help="Space Ranger folders or .h5ad files of one tissue block",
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
    named = {"sections": list(sections), "samples": None} if sections else {}
    layers.append(Layer({**named, "output": Path(arguments.output).absolute()}, "the command line", here))
    return Plan(resolve_settings(layers))


def _launch(plan: Plan, arguments: argparse.Namespace) -> int:
    cores = arguments.cores or (None if arguments.slurm else usable_cores())
    return launch(plan, cores=cores, slurm=arguments.slurm, extra=arguments.snakemake)


def _run(arguments: argparse.Namespace) -> int:
    return _launch(_plan(arguments, [Path(path).absolute() for path in arguments.sections]), arguments)


def _demo(arguments: argparse.Namespace) -> int:
    from svgmrf.demo.recovery import recovery
    from svgmrf.demo.tissue import NOTICE
    from svgmrf.workflow.demo_input import demo_tissue

    folder = OutputFolder(Path(arguments.output).resolve())
    print(NOTICE, file=sys.stderr)
    sections, truth = demo_tissue(folder)
    title = Layer(
        {"report.title": "A simulated tissue, with planted regions and networks"}, "the demo", Path.cwd()
    )
    status = _launch(_plan(arguments, sections, title), arguments)
    if status == 0 and (folder.root / "report.html").exists():
        print(recovery(truth, folder.root))
    return status


def _check(arguments: argparse.Namespace) -> int:
    from svgmrf.inputs.sections.locate import SectionSource
    from svgmrf.inputs.sections.section import describe, read_section

    choices = {name: getattr(arguments, name) for name in ("prefix", "genome", "bin_um", "layer")}
    facts = describe(read_section(SectionSource(arguments.section, **choices)))
    if arguments.json:
        print(json.dumps(facts, indent=2))
        return 0
    print(
        f"{facts['spots']:,} spots, {facts['genes']:,} genes, {facts['total_counts']:,} counts\n"
        f"{facts['width_um']:,.0f} by {facts['height_um']:,.0f} microns; species: {facts['species']}"
    )
    print("\n".join(f"Warning: {warning}" for warning in facts["warnings"]) or "Nothing looks wrong.")
    return 0
