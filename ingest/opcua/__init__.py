"""Reading OPC UA servers. Nothing here can write to one."""
