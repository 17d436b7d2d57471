"""From hourly residuals to alarms: trends, the models' vote, episodes and their diagnosis."""
