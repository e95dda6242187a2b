"""The files that `pce plugin new` writes. Each imports only `pce_app.plugin`."""

import re
from keyword import iskeyword
from pathlib import Path


def starter_text(kind: str, name: str, file_name: str) -> str:
    text = Path(__file__).with_name(f"{kind}.py").read_text(encoding="utf-8")
    class_name = "".join(part.title() for part in re.split("[-_]", name))
    is_taken = iskeyword(class_name) or re.search(rf"\b{class_name}\b", text)
    if is_taken or not class_name.isidentifier():
        class_name = f"My{class_name}"
    words = {"Starter": class_name, "starter.py": file_name, "starter": name}
    return re.sub(r"Starter|starter\.py|starter", lambda found: words[found[0]], text)
