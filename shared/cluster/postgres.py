"""Advisory locks, which last as long as the connection that took them."""

from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress

import psycopg2
import psycopg2.errors

from shared.errors import UserError

# The server drops a vanished machine's connection, and with it the lock, in about a minute.
KEEPALIVES = "-c tcp_keepalives_idle=30 -c tcp_keepalives_interval=10 -c tcp_keepalives_count=3"
CONNECT_TIMEOUT_S = 15
# Python sees a signal, such as Terminate or Ctrl-C, only between two calls to the server.
WAIT_SLICE_MS = 500


@contextmanager
def advisory_lock(postgres_url: str, name: str, *, wait: bool) -> Iterator[bool]:
    """Take a lock for the length of the block, and say whether that succeeded."""
    try:
        connection = psycopg2.connect(
            postgres_url, options=KEEPALIVES, connect_timeout=CONNECT_TIMEOUT_S
        )
    except psycopg2.OperationalError as error:
        raise UserError(
            f"PostgreSQL is out of reach; check cluster.postgres_url and PGPASSWORD. {error}"
        ) from error
    connection.autocommit = True
    with closing(connection), connection.cursor() as cursor:
        key = [f"sunvane/{name}"]
        if not wait:
            cursor.execute("SELECT pg_try_advisory_lock(hashtextextended(%s, 0))", key)
            yield cursor.fetchall()[0][0]
            return
        cursor.execute("SET lock_timeout = %s", [WAIT_SLICE_MS])
        while True:
            with suppress(psycopg2.errors.LockNotAvailable):
                cursor.execute("SELECT pg_advisory_lock(hashtextextended(%s, 0))", key)
                break
        yield True
