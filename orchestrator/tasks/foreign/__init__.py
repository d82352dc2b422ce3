"""Tasks written for OpenEvolve and ShinkaEvolve."""
