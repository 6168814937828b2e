"""The way from readings to a figure, laid open. Every number comes from the code that makes the figure."""
