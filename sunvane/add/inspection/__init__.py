"""Working out what a stranger's columns are: headers propose, and values decide."""
