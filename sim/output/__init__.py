"""What a run leaves behind: its recording, summary, trace and pictures."""
