"""The printable page of a season's orders."""
