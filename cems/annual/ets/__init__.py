"""CO2 and N2O for emissions trading: measured, calculated, and held against the monitoring plan."""
