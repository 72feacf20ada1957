"""What every kind's command and study file are made of."""
