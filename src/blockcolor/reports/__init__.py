"""How do results reach a reader? As `tables` in text or CSV, as `figures`, and on a `chip`."""
