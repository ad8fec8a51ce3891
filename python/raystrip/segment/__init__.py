"""From the field to whole-pixel regions: regularisation, and narrow lines."""
