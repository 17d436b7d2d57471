"""All that rests on Dagster's private names. Ruff keeps such imports out of every other folder.

Importing it checks that the installed Dagster still has those names.
"""

from shared.dagster_internals.compatibility import require_compatible_dagster

require_compatible_dagster()
