import gc
import sys

from . import main

if __name__ == "__main__":
    # nbformat's jsonschema would spend a second on this optional grammar, which no notebook needs.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    gc.set_threshold(100_000)
    sys.exit(main())
