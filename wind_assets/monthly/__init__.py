"""Each turbine month by month: its curve against its own and the fleet's, and its losses."""
