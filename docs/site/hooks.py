"""What MkDocs needs so that the same pages read well both as a site and as plain Markdown in the repository."""

import inspect
import re
from pathlib import Path

from mkdocs.structure.files import File

import linemix
from allocation import papers

DOCS = Path(__file__).parents[1]
#: A link from a page to a file elsewhere in the repository.
OUTSIDE = re.compile(r"\]\(\.\./([^)#\s]+)[^)\s]*\)")
#: In reference.md, it stands for the docstrings of a module's public names.
DOCSTRINGS = re.compile(r"<!-- docstrings: ([\w.]+) -->")
OUTPUT = re.compile(r"<!-- output.*? -->\n+```text\n")
MODULES = {"linemix": linemix, "allocation.papers": papers}


def on_config(config):
    """Add the pages that the navigation leaves out to its last section."""
    listed = re.findall(r"[\w-]+\.md", str(config.nav))
    (last_section,) = config.nav[-1].values()
    last_section += [page.name for page in sorted(Path(config.docs_dir).glob("*.md")) if page.name not in listed]


def on_files(files, config):
    """Copy into the site each file that a page links to outside the manual."""
    linked = {path for page in files.documentation_pages() for path in OUTSIDE.findall(page.content_string)}
    for path in sorted(linked):
        if (DOCS.parent / path).is_file():
            files.append(File.generated(config, _copy_of(path), abs_src_path=str(DOCS.parent / path)))


def on_page_markdown(markdown, page, **_):
    if page.file.name == "glossary":
        page.meta["search"] = {"boost": 10}
    markdown = OUTSIDE.sub(lambda link: f"]({_copy_of(link[1])})", markdown)
    markdown = OUTPUT.sub("```{ .text .output .no-copy }\n", markdown)
    # A console block has no prompts, so it would be coloured as output.
    markdown = markdown.replace("```console\n", "```sh\n")
    return DOCSTRINGS.sub(lambda marker: _directives(marker[1]), markdown)


def _copy_of(path):
    return f"repository/{path}" if path.endswith((".json", ".png")) else f"repository/{path}.txt"


def _directives(module_name):
    module, directives = MODULES[module_name], []
    for name in sorted(module.__all__, key=lambda name: (not name.islower(), name)):
        directive = f"::: {module_name}.{name}\n    options:\n      heading_level: 3\n"
        if inspect.isclass(getattr(module, name)) and module is linemix:
            methods = _public_methods(name) or "false"
            directive += f"      members: {methods}\n      inherited_members: {methods}\n"
        directives.append(directive)
    return "\n".join(directives)


def _public_methods(owner):
    """Only the methods that api.md lists are public. A class's own docstring explains its attributes."""
    api = (DOCS / "api.md").read_text(encoding="utf-8")
    row = "".join(re.findall(rf"^\| `{owner}` \| (`.+?) \|", api, re.MULTILINE))
    return list(dict.fromkeys(re.findall(rf"`{owner}\.(\w+)\(", api) + re.findall(r"`(\w+)\(\)`", row)))
