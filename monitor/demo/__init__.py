"""A live show that needs no broker."""
