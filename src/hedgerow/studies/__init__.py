"""One package a study, each a thin client of the library."""
