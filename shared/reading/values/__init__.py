"""The third stage: from cells to numbers in our units, each with its turbine or tracker."""
