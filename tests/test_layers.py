import re
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_a_layer_imports_only_from_those_below_it():
    """The layers are the first table of docs/architecture.md."""
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8").partition("\n## ")[0]
    rows = [
        re.findall(r"`(\w+)(?:/|\.py)`", line) for line in page.splitlines() if line[:3] == "| `"
    ]
    depth = {name: number for number, names in enumerate(rows) for name in names}
    for path in (ROOT / "padsim").rglob("*.py"):
        layer = path.relative_to(ROOT / "padsim").parts[0].removesuffix(".py")
        if layer not in ("__init__", "__main__", "api"):
            for imported in re.findall(r"from padsim\.(\w+)", path.read_text(encoding="utf-8")):
                assert depth[imported] >= depth[layer], f"{path.name} imports {imported}"
