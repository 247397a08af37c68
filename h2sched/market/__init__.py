"""What comes in from outside the plant: the input series, and the currency of their prices."""
