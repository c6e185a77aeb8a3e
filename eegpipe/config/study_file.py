"""Study files: TOML that says where the data is, and every setting."""

import json
import re
import textwrap
import tomllib
from collections.abc import Mapping
from importlib.machinery import PathFinder
from pathlib import Path

from eegpipe.config.merging import FOR_DATA_SETS, check_layers
from eegpipe.core.settings.fields import Section
from eegpipe.core.settings.sections import FORMAT_VERSION, Settings, Unchecked, parse_settings
from eegpipe.io.limits import MAX_LIST_BYTES, check_bytes
from eegpipe.io.text import read_text
from eegpipe.runtime.errors import SettingError, unknown
from eegpipe.runtime.output import seen_from, write_text

_FULL = "-full"
_WIDTH = 100
# In a recipe, this line takes the place of the one before it to make the full form.
_FULL_LINE = re.compile(r"(?m)^.*\n#full (.*)$")


def read_study_file(path: Path) -> Unchecked:
    """The checked settings in a study file, with its paths made relative to the working folder."""
    check_bytes(path, MAX_LIST_BYTES)
    return _content(read_text(path), path)


def read_recipe(name: str) -> Unchecked:
    """Return the settings of a paper's experiment."""
    return _content(recipe_text(name), Path(name))


def _content(text: str, path: Path) -> Unchecked:
    try:
        content = _lower_keys(tomllib.loads(text))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise SettingError(
            f"{path}: is not valid TOML. {error}.{_hint(text, str(error))}"
        ) from None
    version = content.get("format_version", FORMAT_VERSION)
    if str(version) not in map(str, range(1, FORMAT_VERSION + 1)):
        raise SettingError(
            f"{path}: has format_version {version!r}, and this eegpipe reads up to "
            f"{FORMAT_VERSION}. Upgrade eegpipe."
        )
    content["format_version"] = int(version)
    for name in Settings.tables():
        if isinstance(content.get(name), dict):
            content[name] = _lower_keys(content[name])
    if isinstance(content.get("data"), dict) and isinstance(content["data"].get("input"), str):
        content["data"]["input"] = [content["data"]["input"]]
    settings = parse_settings({k: v for k, v in content.items() if k != FOR_DATA_SETS}, str(path))
    check_layers(content, str(path))

    def beside(typed: str) -> str:
        return str(path.parent / Path(typed.replace("\\", "/")).expanduser())

    if settings.data.input:
        content["data"]["input"] = [beside(typed) for typed in settings.data.input]
    if settings.data.montage and (path.parent / settings.data.montage).is_file():
        content["data"]["montage"] = beside(settings.data.montage)
    if settings.labels.ratings:
        content["labels"]["ratings"] = beside(settings.labels.ratings)
    if settings.model.folder or _names_a_module_beside(path, content):
        content.setdefault("model", {})["folder"] = beside(settings.model.folder or ".")
    return content | ({"cache": beside(settings.cache)} if settings.cache else {})


def _names_a_module_beside(path: Path, content: Unchecked) -> bool:
    """Whether a model's import path begins with a file or package in the study file's folder."""
    tables = [content.get(name) for name in ("model", "sweep", "experiments")]
    modules = re.findall(r"""['"+](\w+)[.:]\w""", str(tables))
    return any(PathFinder.find_spec(name, [str(path.parent.absolute())]) for name in modules)


def write_study_file(settings: Settings, path: Path) -> None:
    """Write the settings as a new study file, with their paths made relative to it."""
    refuse_existing(path)

    def relative(typed: str) -> str:
        return seen_from(path.parent, typed)

    settings = settings.but(data={"input": list(map(relative, settings.data.input))})
    if settings.data.montage and Path(settings.data.montage).is_file():
        settings = settings.but(data={"montage": relative(settings.data.montage)})
    if settings.labels.ratings:
        settings = settings.but(labels={"ratings": relative(settings.labels.ratings)})
    if settings.model.folder:
        settings = settings.but(model={"folder": relative(settings.model.folder)})
    write_text(path, study_text(settings))


def refuse_existing(path: Path) -> None:
    """A study file is edited by its user, and so is never replaced."""
    if path.exists():
        raise SettingError(f"{path}: exists already. Remove it, or choose another name.")


def recipe_text(name: str) -> str:
    """The study file of a paper's experiment, in its quick form or as NAME-full in its full one."""
    recipes = {}
    for path in sorted((Path(__file__).parent / "recipes").glob("*.toml")):
        text = path.read_text(encoding="utf-8")
        recipes[path.stem] = re.sub(r"(?m)^#full .*\n", "", text)
        recipes[path.stem + _FULL] = _FULL_LINE.sub(r"\1", text)
    if name.lower() not in recipes:
        raise unknown("recipe", name, recipes)
    return recipes[name.lower()]


def study_text(settings: Settings) -> str:
    """A study file with every setting explained. Those left at their default are commented out."""
    lines = [
        "# An eegpipe study. Run it with: eegpipe evaluate THIS_FILE --out results",
        "# To change a setting, remove the # before it.",
        *_entries(settings),
    ]
    for name, section in Settings.tables().items():
        lines += [
            "",
            "",
            *_comment(section.__doc__),
            f"[{name}]",
            *_entries(getattr(settings, name)),
        ]
    return "\n".join(lines) + "\n"


def _entries(section: Section) -> list[str]:
    lines = []
    for name, field in type(section).model_fields.items():
        if not isinstance(field.default, Section):
            off = "" if name in (*section.model_fields_set, "format_version") else "# "
            lines += [
                "",
                *_comment(section.description(name)),
                *(off + line for line in _assignments(name, getattr(section, name))),
            ]
    return lines


def _assignments(key: str, value: object) -> list[str]:
    """What is too long for a line gets one for each of its entries."""
    if len(line := f"{key} = {_toml(value)}") <= _WIDTH:
        return [line]
    if isinstance(value, Mapping):
        return [x for k, own in value.items() for x in _assignments(f"{key}.{_key(k)}", own)]
    if isinstance(value, list) and isinstance(value[0], Section):
        return [f"{key} = [", *(f"    {_toml(item)}," for item in value), "]"]
    return [line]


def _key(name: object) -> str:
    return str(name) if re.fullmatch(r"[A-Za-z0-9_-]+", str(name)) else _toml(name)


def _comment(text: str | None) -> list[str]:
    return textwrap.wrap(
        " ".join((text or "").split()), 98, initial_indent="## ", subsequent_indent="## "
    )


def _toml(value: object) -> str:
    value = value.non_default() if isinstance(value, Section) else value
    if isinstance(value, Mapping):
        pairs = ", ".join(f"{_key(name)} = {_toml(own)}" for name, own in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    if not isinstance(value, str | int | float | None):
        raise SettingError(f"A study file holds names and numbers, and cannot hold {value!r}.")
    return json.dumps("none" if value is None else value, ensure_ascii=False)


def _lower_keys(table: Unchecked) -> Unchecked:
    return {key.strip().lower().replace("-", "_"): value for key, value in table.items()}


def _hint(text: str, error: str) -> str:
    number = re.search(r"line (\d+)", error)
    line = text.split("\n")[int(number[1]) - 1].strip() if number else text.strip().split("\n")[-1]
    advice = {
        r"=\s*-?\d+,\d": "Write decimals with a point.",
        r"\\": "Write paths with / in place of \\.",
        r"(?-i:True|False|TRUE|FALSE)": "Write true and false in lower case.",
        r"=\s*[A-Za-z\u201c]": "Put text in plain double quotes.",
        r"^[^=\[]+$": "Begin a title or a comment with #.",
    }
    tip = next((tip for pattern, tip in advice.items() if re.search(pattern, line)), "")
    return f" It reads: {line[:80]}  {tip}".rstrip()
