"""Ready study files and their data, run by name."""

import pkgutil

# A user's own folder studies/ without an __init__.py would otherwise be hidden by this package.
__path__ = pkgutil.extend_path(__path__, __name__)
