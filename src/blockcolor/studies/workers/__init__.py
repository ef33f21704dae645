"""How does work reach other processes? Read `schedule` first, then `local` or `cluster`."""
