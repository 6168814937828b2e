"""python -m benchmarks [NAME ...]"""

import importlib
import os
import platform
import subprocess
import sys

NAMES = ("core", "importing", "what_if", "size", "scaling", "pages", "live")


def main(names: list[str]) -> int:
    if unknown := set(names) - set(NAMES):
        sys.exit(f"there is no benchmark {', '.join(unknown)}; use any of: {', '.join(NAMES)}")
    if len(names) == 1:
        print(f"\n## {names[0]}", flush=True)
        importlib.import_module(f"benchmarks.{names[0]}").main()
        return 0
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}", flush=True)
    # A process each, so that none inherits another's caches or memory.
    return max(
        subprocess.run([sys.executable, "-m", "benchmarks", name]).returncode for name in names or NAMES
    )


sys.exit(main(sys.argv[1:]))
