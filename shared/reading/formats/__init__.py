"""The first stage: from bytes to tables of text, whatever the file's format."""
