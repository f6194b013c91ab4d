"""docs/site-file.md agrees with the keys that are read."""

import re
from pathlib import Path

import msgspec

from controller.formats.extract.trip_settings import TripSettings
from controller.formats.site.settings import SiteSettings
from controller.formats.source import ReadOptions

PAGE = Path(__file__).parents[3] / "docs" / "site-file.md"


def tables_in(kind):
    """The tables that a type leads to, through unions, lists and mappings."""
    if isinstance(kind, msgspec.inspect.StructType):
        return [kind]
    inner = [getattr(kind, name, None) for name in ("item_type", "value_type")]
    return [
        table for each in (*getattr(kind, "types", ()), *inner) if each for table in tables_in(each)
    ]


def keys_by_section(table, section):
    """Keys that several tables share are listed once, in a section of their own."""
    shared = {ReadOptions: "Reading keys", TripSettings: "Trip keys"}
    for field in table.fields:
        homes = (
            title
            for kind, title in shared.items()
            if issubclass(table.cls, kind) and field.name in kind.__struct_fields__
        )
        inner = tables_in(field.type)
        for each in inner:
            yield from keys_by_section(each, field.name)
        if section != "Top level" or not inner:
            yield (next(homes, section), field.name), field


def rows_of(section):
    return re.findall(r"^\| `(\w+)` \| (.*?) ?\|", section, re.MULTILINE)


def keys_on_page():
    """A section with no table names its keys, which have no defaults, in its first paragraph."""
    sections = {
        re.sub(r"[`\[\]]|\.NAME|paths\.", "", section.partition("\n")[0]): section
        for section in PAGE.read_text().split("\n## ")[1:]
    }
    del sections["Ids"]
    for title, section in sections.items():
        paragraph = section.split("\n\n")[1]
        named = re.findall(r"`(\w+)`", paragraph)
        for table in re.findall(r"every key of `\[(\w+)\]`", paragraph):
            named += [key for key, _ in rows_of(sections[table])]
        for key, default in rows_of(section) or [(key, "") for key in named]:
            yield (title, key), default


def test_the_page_lists_every_key_with_its_default():
    def shown(field):
        if field.required:
            return "required"
        unset = field.default in (None, "", (), msgspec.NODEFAULT)
        return "" if unset else f"`{msgspec.json.encode(field.default).decode()}`"

    fields = keys_by_section(msgspec.inspect.type_info(SiteSettings), "Top level")
    assert dict(keys_on_page()) == {place: shown(field) for place, field in fields}


def test_the_example_on_the_page_loads(load):
    example = re.search(r"```toml\n(.*?)```", PAGE.read_text(), re.DOTALL)[1]
    assert len(load(example).devices) == 3
