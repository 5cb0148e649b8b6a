"""Yuan 2017, Chapter 6: planning the water and steam of an oil sands plant."""
