"""Lives: units that fail once. The other kinds build on this one."""
