"""Settings: their models, presets and units."""
