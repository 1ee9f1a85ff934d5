"""Run the tutorial's commands, and copy the pictures that it shows into docs/tutorial/."""

import re
import shutil
import subprocess
import tempfile
from pathlib import Path

DOCS = Path(__file__).resolve().parent
text = (DOCS / "tutorial.md").read_text(encoding="utf-8")

with tempfile.TemporaryDirectory() as folder:
    for block in re.findall(r"^```bash\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        commands = block.replace("./run ", "")
        subprocess.run(["bash", "-ec", commands], cwd=folder, check=True, stdout=subprocess.DEVNULL)
    (DOCS / "tutorial").mkdir(exist_ok=True)
    for name in re.findall(r"\(tutorial/(\w+\.png)\)", text):
        shutil.copy(Path(folder, "figures", name), DOCS / "tutorial")
        print(f"Wrote docs/tutorial/{name}")
