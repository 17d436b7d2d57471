"""Standing conditions: parts that run warm against their sisters, or out of balance."""
