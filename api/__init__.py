"""What people and programs talk to. No arithmetic and no SQL."""
