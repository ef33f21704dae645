"""What does a colour code have that other models lack? Read `colours`, then `triangulation`."""
