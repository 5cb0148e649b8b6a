"""Production planning against a learnt price curve (Wiebe et al., Sections 3.1 and 4.1)."""
