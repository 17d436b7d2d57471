"""The ``[cluster]`` block. It holds addresses only: passwords come from the environment."""

import os
import re
from urllib.parse import parse_qs, quote, urlsplit

from pydantic import Field, field_validator

from shared.settings.base import Block

REDIS_PASSWORD_VARIABLE = "SUNVANE_REDIS_PASSWORD"
BATCH_TASK = "sunvane.serve_batches"


class ClusterSettings(Block):
    """Spreads runs over workers. Every machine needs the home at the same path."""

    postgres_url: str = Field(
        pattern=r"^postgresql://\S+$",
        description="Database for the lake's catalog and Dagster's history, such as "
        "`postgresql://sunvane@db/sunvane`; its password goes in `PGPASSWORD`.",
    )
    redis_url: str = Field(
        pattern=r"^rediss?://\S+$",
        description="Celery's broker, such as `redis://queue:6379/0`, or `rediss://` for TLS; its "
        f"password goes in `{REDIS_PASSWORD_VARIABLE}`.",
    )
    data_url: str | None = Field(
        None,
        pattern=r"^(s3://|/)\S.*$",
        description="A shared directory or `s3://bucket/prefix` used for nothing but the lake's "
        "files; unset, a folder in the home.",
    )
    s3_endpoint_url: str | None = Field(
        None, pattern=r"^https?://\S+$", description="Address of an S3 service other than AWS."
    )
    workers: int = Field(
        2, ge=1, description="How many workers there are to share a run's batches among."
    )

    @field_validator("postgres_url", "redis_url")
    @classmethod
    def _has_no_password(cls, url: str) -> str:
        parts = urlsplit(url)
        if parts.password or "password=" in parts.query:
            raise ValueError(
                f"leave the password out, and set PGPASSWORD or {REDIS_PASSWORD_VARIABLE} instead"
            )
        return url

    @field_validator("data_url")
    @classmethod
    def _is_a_plain_path(cls, url: str | None) -> str | None:
        if url and (found := re.search(r"[?\\]", url)):
            raise ValueError(f"DuckDB cannot keep files under a path with {found[0]!r} in it")
        return url

    @property
    def broker_url(self) -> str:
        """The Redis address with its password. Never store or show it."""
        parts = urlsplit(self.redis_url)
        if password := os.environ.get(REDIS_PASSWORD_VARIABLE):
            user, _, host = parts.netloc.rpartition("@")
            parts = parts._replace(netloc=f"{user}:{quote(password, safe='')}@{host}")
        if parts.scheme == "rediss" and "ssl_cert_reqs" not in parse_qs(parts.query):
            # Without it, Celery's broker trusts any certificate and its backend will not start.
            parts = parts._replace(query=f"{parts.query}&ssl_cert_reqs=required".lstrip("&"))
        return parts.geturl()
