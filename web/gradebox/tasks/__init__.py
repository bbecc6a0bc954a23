"""The main job: a task is accepted, given to a worker, graded, and its result stored."""
