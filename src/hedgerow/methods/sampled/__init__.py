"""Methods that work on the samples themselves (Yang 2023, Chapters 4 and 5)."""
