"""Motamed Nasab 2020, Chapter 6: developing an oil sands field by steam-assisted gravity drainage."""
