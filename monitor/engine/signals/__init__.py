"""What series tell the grouper of incidents: that they are unusual, back, present or silent."""
