"""YAML as people type it. Nothing in the file can construct a Python object."""

import re
from pathlib import Path
from typing import Any, ClassVar

import yaml

from svgmrf.errors import InputError
from svgmrf.inputs.user_files.text import read_text
from svgmrf.support.limits import MAX_CONFIG_BYTES, MAX_CONFIG_VALUES

_TAG = "tag:yaml.org,2002:"
_CURLY_QUOTES = "“”„‘’"
_INDENT = re.compile(r"^[ \t]+(?=[^\s#])", re.MULTILINE)
_FORM = "Write one `key: value` a line, with a space after the colon, and indent with spaces."


class _Loader(yaml.SafeLoader):
    """YAML 1.1 reads 010 as 8, 1:30 as 90 and 1e-3 as text. Here only plain decimals are numbers."""

    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {  # type: ignore[misc]
        first: [
            (tag, form) for tag, form in resolvers if tag in (f"{_TAG}bool", f"{_TAG}null", f"{_TAG}merge")
        ]
        for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }


_WHOLE = r"(0|[1-9][0-9]{0,17})"
_Loader.add_implicit_resolver(f"{_TAG}int", re.compile(rf"[-+]?{_WHOLE}$"), list("-+0123456789"))
_Loader.add_implicit_resolver(
    f"{_TAG}float",
    re.compile(rf"[-+]?({_WHOLE}(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]{{1,2}})?$"),
    list("-+.0123456789"),
)


def read_yaml(path: str | Path) -> dict[str, Any]:
    """The file's settings, as mappings with text keys, lists, text, numbers, booleans and None."""
    path = Path(path)
    text = _without_tabs(path, read_text(path, MAX_CONFIG_BYTES))
    try:
        root = yaml.compose(text, _Loader)
        settings = None if root is None else _Builder(path).build(root)
    except InputError:
        raise
    except yaml.MarkedYAMLError as error:
        where = f"line {error.problem_mark.line + 1}" if error.problem_mark else "it"
        raise InputError(
            path,
            f"{where} is not valid YAML: {', '.join(filter(None, [error.context, error.problem]))}.",
            f"{_FORM} Start a title with #, and put a Windows path in single quotes.",
        ) from error
    except (yaml.YAMLError, ValueError, LookupError, OverflowError) as error:
        raise InputError(path, f"it is not valid YAML ({error}).", _FORM) from error
    except RecursionError as error:
        raise InputError(path, "its values are nested too deeply, or contain themselves.", _FORM) from error
    if settings is not None and not isinstance(settings, dict):
        raise InputError(path, "it holds a list or plain text, not settings.", _FORM)
    return settings or {}


def _without_tabs(path: Path, text: str) -> str:
    indents = list(_INDENT.finditer(text))
    tabbed = next((indent for indent in indents if "\t" in indent[0]), None)
    if tabbed and any(" " in indent[0] for indent in indents):
        line = text.count("\n", 0, tabbed.start()) + 1
        raise InputError(
            path,
            f"line {line} is indented with a tab, and others with spaces, so the nesting is unclear.",
            "Indent with spaces only.",
        )
    return text.replace("\t", "  ")


class _Builder:
    """Builds values from parsed nodes, counting them, since a few aliases can stand for billions."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.built = 0
        self.scalars = _Loader("")

    def build(self, node: yaml.Node) -> Any:
        self.built += 1
        if self.built > MAX_CONFIG_VALUES:
            raise InputError(
                self.path, f"it expands to over {MAX_CONFIG_VALUES:,} values.", "Remove the nested aliases."
            )
        if node.tag.removeprefix(_TAG) not in ("map", "seq", "str", "int", "float", "bool", "null"):
            raise self._error(
                node, f"has the tag {node.tag!r}", "Remove the tag, or put the value in quotes."
            )
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node)
        if isinstance(node, yaml.SequenceNode):
            return [self.build(item) for item in node.value]
        return self._text(node) if node.tag == f"{_TAG}str" else self.scalars.construct_object(node)

    def _mapping(self, node: yaml.MappingNode) -> dict[str, Any]:
        inherited: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key_node, value_node in node.value:
            if not isinstance(key_node, yaml.ScalarNode):
                raise self._error(key_node, "has a list or a mapping as a key", _FORM)
            key, value = self._text(key_node), self.build(value_node)
            if key_node.tag == f"{_TAG}merge":
                for parent in value if isinstance(value, list) else [value]:
                    if not isinstance(parent, dict):
                        raise self._error(key_node, "merges something that is not a mapping", _FORM)
                    inherited = parent | inherited
            elif key in own:
                raise self._error(key_node, f"sets {key!r} a second time", "Join the two, or remove one.")
            else:
                own[key] = value
        return inherited | own

    def _text(self, node: yaml.Node) -> str:
        """A word processor's curly quotes mean nothing to YAML, and would end up in a path."""
        text: str = node.value
        if getattr(node, "style", None) or not text.startswith(tuple(_CURLY_QUOTES)):
            return text
        if len(text) < 2 or text[-1] not in _CURLY_QUOTES:
            raise self._error(node, "has a curly quote that is not closed", 'Use straight quotes (").')
        return text[1:-1]

    def _error(self, node: yaml.Node, cause: str, remedy: str) -> InputError:
        return InputError(self.path, f"line {node.start_mark.line + 1} {cause}.", remedy)
