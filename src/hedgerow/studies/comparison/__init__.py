"""Every applicable method on four plants, at equal certified reliability. This study is our own."""
