"""The robust counterpart for sets that depend on binary decisions (Lappas and Gounaris)."""
