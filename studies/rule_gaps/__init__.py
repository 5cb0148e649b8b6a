"""How far decision rules are from the optimum, as SDDP bounds it, on Motamed Nasab's problems over long horizons."""
