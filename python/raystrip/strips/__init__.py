"""Laying strips of pixels, scanning their splits and testing them."""
