"""Run every benchmark, or those that are named, each in a process of its own."""

from __future__ import annotations

import argparse
import subprocess
import sys
import time

from benchmarks.common import ROOT


def available() -> list[str]:
    """The modules of this package that are programs."""
    paths = sorted((ROOT / "benchmarks").glob("[!_]*.py"))
    return [path.stem for path in paths if '__name__ == "__main__"' in path.read_text("utf-8")]


def main() -> int:
    """Returns 1 if a benchmark broke. A missed target is printed, and is no failure."""
    known = available()
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(known)}")
    parser.add_argument("--quick", action="store_true", help="short runs, to see that they work")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(known):
        parser.error(f"no benchmark {', '.join(sorted(unknown))}; there are {', '.join(known)}")
    broken = []
    for name in arguments.names or known:
        print(f"\n## {name}\n", flush=True)
        start = time.monotonic()
        command = [sys.executable, "-m", f"benchmarks.{name}", *["--quick"] * arguments.quick]
        if subprocess.run(command, cwd=ROOT, check=False).returncode:
            broken.append(name)
        print(f"({time.monotonic() - start:.0f} s)", flush=True)
    if broken:
        print(f"\nbroke: {', '.join(broken)}", file=sys.stderr)
    return 1 if broken else 0


if __name__ == "__main__":
    sys.exit(main())
