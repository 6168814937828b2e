"""Documents for people and registers: PDF, workbooks and XML."""
