"""What the tasks share: the job, its folder, and the means to record and distribute a task."""
