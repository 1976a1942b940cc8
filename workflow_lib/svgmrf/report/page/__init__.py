"""report.html: one file that holds its figures, data, style and script."""

import base64
import hashlib
import io
from importlib.resources import files
from pathlib import Path

import jinja2
from markupsafe import Markup
from PIL import Image

from svgmrf.report import catalogue
from svgmrf.report.findings import GO_ALPHA, percent
from svgmrf.report.page import explorer, overview
from svgmrf.report.page.packing import pack_json
from svgmrf.report.page.references import Citations
from svgmrf.report.page.tables import listed_tables
from svgmrf.report.results import Results, region_label

_SCRIPTS = ("common.js", "tables.js", "tissue.js", "explorer.js", "start.js")
_STYLES = ("page.css", "widgets.css")
_FIGURE_BYTES = 300_000
_TALLEST_WEBP = 16_000  # the format's limit, in pixels


def write_report(results: Results, figures_folder: str | Path, path: str | Path) -> None:
    """Write the page, with the figures that `draw_figures` left in `figures_folder`."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__name__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= {
        "n": "{:,.0f}".format,
        "signed": lambda value: f"{value:z.2f}".replace("-", "−"),
        "percent": percent,
        "of": _count,
        "label": region_label,
    }
    listed = listed_tables(results)
    data, expression = explorer.explorer_data(results)
    script = f'"use strict";\n{_static(_SCRIPTS)}'
    # Colours are classes, since the security policy forbids style attributes.
    style = _static(_STYLES) + "".join(
        f".region-{i} {{ --region: {colour}; }}\n" for i, colour in enumerate(results.colours.values())
    )
    environment.globals |= {
        "results": results,
        "config": results.config,
        "facts": results.run["facts"],
        "found": overview.overview(results),
        "figures": {
            name: _embed(Path(figures_folder) / f"{name}.png") for name in catalogue.figure_names(results)
        },
        "tables": listed,
        "limits": catalogue,
        "go_alpha": GO_ALPHA,
        "cite": Citations(),
    }
    page = environment.get_template("report.html.j2").render(
        settings=overview.flat_settings(results.config),
        pooled=data["pooled"],
        data=pack_json({**data, "tables": {name: table.as_data() for name, table in listed.items()}}),
        expression=expression,
        script=Markup(script),
        style=Markup(style),
        policy=f"default-src 'none'; img-src data:; script-src {_hash(script)}; style-src {_hash(style)}; "
        "base-uri 'none'; form-action 'none'",
    )
    Path(path).write_text(page, encoding="utf-8", errors="replace", newline="\n")


def _static(names: tuple[str, ...]) -> str:
    return "\n".join((files(__name__) / "static" / name).read_text(encoding="utf-8") for name in names)


def _hash(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"


def _embed(path: Path) -> dict[str, str | int]:
    """The PNG itself if it is small, else a WebP that is; with the size at which to show it."""
    content, kind = path.read_bytes(), "png"
    with Image.open(path) as opened:
        width, height = (round(side * 100 / opened.info["dpi"][0]) for side in opened.size)
        shrink = min(1.0, _TALLEST_WEBP / opened.height)
        while len(content) > _FIGURE_BYTES * (1 if kind == "png" else 2):
            size = (round(opened.width * shrink), round(opened.height * shrink))
            buffer = io.BytesIO()
            opened.convert("RGB").resize(size).save(buffer, "webp", quality=82, method=1)
            content, kind, shrink = buffer.getvalue(), "webp", shrink * 0.75
    return {
        "src": f"data:image/{kind};base64,{base64.b64encode(content).decode()}",
        "width": width,
        "height": height,
    }


def _count(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'' if n == 1 else 's'}"
