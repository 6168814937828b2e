"""The read-only OPC UA server."""
