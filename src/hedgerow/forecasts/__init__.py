"""The distribution of the outcomes on one day, learnt from what is known before deciding."""
