"""Fitting temperature models: choosing healthy hours, then fitting once or month by month."""
