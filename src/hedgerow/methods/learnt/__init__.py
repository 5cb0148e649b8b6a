"""Methods that optimise through a network which stands for a simulator (Yang 2023, Chapters 2 and 3)."""
