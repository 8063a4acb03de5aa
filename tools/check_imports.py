"""check_imports.py SRC: fails if a module uses a later one, or if one before `operator` awaits or reads a clock."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

ORDER = ["conf", "api", "job", "pods", "allocation", "lifecycle", "link", "replay", "operator", "cli"]
IMPURE = re.compile(r"\.await\b|\b(?:Timestamp|Instant|SystemTime|Zoned|Utc)::now\b|\bSystemRandom\b|\btokio::")
COMMENT = re.compile(r"^ *//.*$", re.MULTILINE)
TESTS = re.compile(r"^#\[cfg\(test\)\]\s*mod \w+ \{", re.MULTILINE)


def modules_used(code: str, depth: int) -> Iterator[tuple[int, str]]:
    """The top-level modules that paths in the code start with, each with its offset."""
    for root in re.finditer(rf"\bcrate::|(?<!:)(?:super::){{{depth}}}", code):
        nesting, starts_path = 0, True
        for token in re.finditer(r"\w+|\S", code[root.end() :]):
            if starts_path and token[0] in ORDER:
                yield root.end() + token.start(), token[0]
            nesting += {"{": 1, "}": -1}.get(token[0], 0)
            starts_path = nesting == 1 and token[0] in "{,"
            if nesting == 0:
                break


def faults(path: Path, source: Path) -> Iterator[str]:
    parts = path.relative_to(source).with_suffix("").parts
    module = parts[0]
    if module in ("lib", "main"):
        return
    if module not in ORDER:
        yield f"{path}: {module} has no place in the order of modules; add it to {Path(__file__).name}"
        return
    code, *_ = TESTS.split(COMMENT.sub("", path.read_text()))
    found = [
        (offset, f"{module} uses {used}, which comes after it")
        for offset, used in modules_used(code, len(parts) - (parts[-1] == "mod"))
        if ORDER.index(used) > ORDER.index(module)
    ]
    if ORDER.index(module) < ORDER.index("operator"):
        found += [(use.start(), f"{use[0]} belongs in operator or cli") for use in IMPURE.finditer(code)]
    for offset, message in found:
        line = code.count("\n", 0, offset) + 1
        yield f"{path}:{line}: {message}"


def main(source: Path) -> int:
    products = [path for path in sorted(source.rglob("*.rs")) if not re.search(r"(^|[/_])tests\b", str(path))]
    found = [fault for path in products for fault in faults(path, source)]
    for fault in found:
        print(fault, file=sys.stderr)
    return 1 if found or not products else 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
