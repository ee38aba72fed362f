"""Print the lower bounds of pyproject.toml as constraints for pip."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text("utf-8"))[
    "project"
]
for requirement in (*project["dependencies"], *project["optional-dependencies"]["all"]):
    print(requirement.replace(">=", "=="))
# Later ones warn of names that the oldest matplotlib and typer use, and a warning fails a test.
print("pyparsing<3.3\nclick<8.3")
