"""report.html: one file that holds its figures, data, style and script."""

import base64
import hashlib
from pathlib import Path
from types import CodeType
from urllib.parse import quote

import jinja2
from jinja2.bccache import Bucket
from markupsafe import Markup

from svgmrf.config.settings import region_methods
from svgmrf.report import catalogue, declaration
from svgmrf.report.page import overview
from svgmrf.report.page.images import embedded_figures, thumbnails
from svgmrf.report.page.references import Citations
from svgmrf.report.page.tables import listed_tables
from svgmrf.report.page.views import view_data
from svgmrf.report.results import Results, percent
from svgmrf.support.home import PACKAGE
from svgmrf.tables.catalogue import BY_PATH

PAGE_BYTES = 24_500_000
_PAGE, _RESULTS = Path(__file__).parent, PACKAGE / "results"
_SCRIPTS = (
    "common.js",
    "tables.js",
    "stage.js",
    "maps.js",
    "network.js",
    "answers.js",
    "views.js",
    "start.js",
)
_STYLES = ("page.css", "findings.css", "widgets.css")
_TEXT_BYTES = 700_000


class _Compiled(jinja2.BytecodeCache):
    """Compiling the templates is half the cost of a small page, so a process does it once."""

    def __init__(self) -> None:
        self._code: dict[str, CodeType | None] = {}

    def load_bytecode(self, bucket: Bucket) -> None:
        bucket.code = self._code.get(bucket.key + bucket.checksum)

    def dump_bytecode(self, bucket: Bucket) -> None:
        self._code[bucket.key + bucket.checksum] = bucket.code


_COMPILED = _Compiled()


def write_report(
    results: Results, figures_folder: str | Path, path: str | Path, *, beside_files: bool = True
) -> None:
    """Write the page, with the figures that `draw_figures` left in `figures_folder`.

    A page that is not `beside_files` of a result folder points to `sv.pl` and `sv.get` in their place.
    """
    names = catalogue.figure_names(results)
    figures = embedded_figures({name: Path(figures_folder) / f"{name}.png" for name in names})
    listings = {name: own for part in catalogue.PARTS.values() for name, own in part.listings.items()}
    listed, found = listed_tables(results, listings), overview.overview(results)
    maps = thumbnails(results, list(results.programmes.index))
    blocks = {f"table-{name}": table.packed() for name, table in listed.items() if table.total}
    # The first screen shows some of the maps a second time.
    pictures = [*maps.values(), *maps.values(), *(figure["src"] for figure in figures.values())]
    own, held = view_data(results, PAGE_BYTES - _TEXT_BYTES - sum(map(len, [*pictures, *blocks.values()])))
    script = f'"use strict";\n{_static(_SCRIPTS)}\nstart();'
    # Colours are classes, since the security policy forbids style attributes.
    style = _static(_STYLES) + "".join(
        f".{kind}-{i} {{ --{kind}: {colour}; }}\n"
        for kind, colours in (
            ("region", results.colours.values()),
            ("programme", results.programmes["colour"]),
        )
        for i, colour in enumerate(colours)
    )
    environment = _environment()
    environment.filters["label"] = results.region_title
    environment.globals |= {
        "results": results,
        "config": results.config,
        "facts": results.run["facts"],
        "region_methods": region_methods(results.config),
        "spot": results.spot,
        "found": found,
        "cohort": found["cohort"],
        "figures": figures,
        "thumbnails": maps,
        "tables": listed,
        "limits": declaration,
        "sections": list(catalogue.MODULES),
        "homes": {home.rpartition(".")[2]: module for home, module in catalogue.MODULES.items()},
        "cite": Citations(),
        "beside_files": beside_files,
        "getters": {file: table.name for file, table in BY_PATH.items()},
    }
    page = environment.get_template("report.html.j2").render(
        settings=overview.flat_settings(results.config),
        held=held,
        blocks={name: Markup(text) for name, text in (blocks | own).items()},
        script=Markup(script),
        style=Markup(style),
        policy=f"default-src 'none'; img-src data:; script-src {_hash(script)}; style-src {_hash(style)}; "
        "base-uri 'none'; form-action 'none'",
    )
    Path(path).write_text(page, encoding="utf-8", errors="replace", newline="\n")


def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader([_PAGE / "templates", _RESULTS]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        optimized=False,  # it would cost more than it saves
        bytecode_cache=_COMPILED,
    )
    environment.filters |= {
        "n": "{:,.0f}".format,
        "signed": lambda value: f"{value:z.2f}".replace("-", "−"),
        "times": lambda fold: f"{fold:.1f}×" if fold < 9.95 else f"{fold:,.0f}×",
        "percent": percent,
        "p": lambda p: "< 1e-300" if p == 0 else f"{p:.2g}",
        "address": lambda name: quote(name, safe=""),
        "attribute_names": dir,
        "of": lambda n, noun: f"{n:,} {noun}{'' if n == 1 else 's'}",
    }
    return environment


def _static(names: tuple[str, ...]) -> str:
    return "\n".join((_PAGE / "static" / name).read_text(encoding="utf-8") for name in names)


def _hash(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
