"""The physics rules, which need no training labels: a median curve, shelves and reasons."""
