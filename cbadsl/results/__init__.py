"""What results.json holds, and the folder that it is written to."""
