"""Status logs, logbooks and corrections, read with the same three stages."""
