"""The second stage: from written times to UTC instants on a grid."""
