"""What it costs to stock two goods, against the reliability asked for. Make this study your own."""
