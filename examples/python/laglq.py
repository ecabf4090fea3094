"""Makes `import laglq` work from a checkout, with PYTHONPATH=examples/python and no pip.

The package is in python/. Its library is $LAGLQ_LIBRARY, or liblaglq.so.1 on the loader's path.
"""

import importlib.util
import sys
from pathlib import Path

source = Path(__file__).resolve().parents[2] / "python" / "laglq" / "__init__.py"
spec = importlib.util.spec_from_file_location(__name__, source)
assert spec is not None and spec.loader is not None
sys.modules[__name__] = package = importlib.util.module_from_spec(spec)
spec.loader.exec_module(package)
