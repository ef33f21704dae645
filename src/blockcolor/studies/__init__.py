"""What people ask of any decoder: a `comparison`, a `rare` rate, a `budget`, a `calibration`."""
