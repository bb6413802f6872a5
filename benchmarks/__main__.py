"""``python -m benchmarks [SUITE...]`` runs the named suites, or all of them."""

import os
import pkgutil
import platform
import sys
from importlib import import_module

from . import suites

if __name__ == "__main__":
    known = [module.name for module in pkgutil.iter_modules(suites.__path__)]
    if strangers := set(sys.argv[1:]) - set(known):
        sys.exit(f"There is no suite '{strangers.pop()}'. Choose from: {', '.join(known)}.")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    for name in sys.argv[1:] or known:
        print(f"\n## {name}", flush=True)
        import_module(f".{name}", suites.__name__).run()
