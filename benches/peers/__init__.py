"""What bifsweep is measured against."""
