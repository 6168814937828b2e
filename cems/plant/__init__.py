"""The plant file: its model, its checks and the presets."""
