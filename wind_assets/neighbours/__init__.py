"""What a turbine's neighbours tell of it: who they are, its wind, and stops that all share."""
